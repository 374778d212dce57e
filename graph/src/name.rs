//! A task's name as it was typed, and what the name of a script says about it.

use rage_workspace::Workspace;

/// A name from the command line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TaskName {
    /// `build`: that script in each selected package.
    Script(String),
    /// `web#build`: one package's script, whatever is selected.
    Id {
        /// The index of the package.
        package: usize,
        /// The script.
        script: String,
    },
}

impl TaskName {
    /// A name with `#` is an id if it starts with a package's name, unless a script is called exactly that.
    pub fn parse(workspace: &Workspace, typed: &str) -> Self {
        let is_script = || workspace.packages.iter().any(|package| package.manifest.scripts.contains_key(typed));
        let id = typed.split_once('#').and_then(|(package, script)| Some((workspace.package_named(package)?, script)));
        match id.filter(|_| !is_script()) {
            Some((package, script)) => Self::Id { package, script: script.to_owned() },
            None => Self::Script(typed.to_owned()),
        }
    }

    /// The name without any package.
    pub fn script(&self) -> &str {
        let (Self::Script(script) | Self::Id { script, .. }) = self;
        script
    }
}

/// The words of a script's name in lower case: `db:migrateProd` has `db`, `migrate` and `prod`.
pub fn words(script: &str) -> Vec<String> {
    let mut spaced = String::new();
    for letter in script.chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    let spaced = spaced.to_lowercase();
    spaced.split(|letter: char| !letter.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// What a script is for, going by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It tests, lints or checks types, so it reads what the package's dependencies build.
    Check,
    /// It may check types, or make files that the same script reads in other packages. `tsc` is used for both.
    CheckOrBuild,
    /// It has `build` in its name.
    Build,
    /// The name does not say.
    Other,
}

impl Purpose {
    pub fn of(script: &str) -> Self {
        let words = words(script);
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
        let checks_types = has(&["typecheck", "typechecks", "checktypes"])
            || (has(&["check", "checks", "test", "lint"]) && has(&["type", "types", "ts", "tsc", "typescript"]));
        match script.split(':').next() {
            Some("test" | "typecheck" | "lint") => Self::Check,
            _ if script.contains("build") => Self::Build,
            _ if checks_types => Self::Check,
            _ if matches!(script, "check" | "tsc" | "tsgo" | "types" | "typescript") => Self::CheckOrBuild,
            _ => Self::Other,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_says_what_a_script_is_for() {
        #[rustfmt::skip]
        let table: [(Purpose, &[&str]); 4] = [
            (Purpose::Check, &[
                "test", "test:build", "lint:fix", "typecheck", "typeCheck", "type-check", "type:check", "check-types",
                "check:types", "checkTypes", "types:check", "ts:check", "tsc-check", "test-types", "ci:typecheck",
            ]),
            (Purpose::CheckOrBuild, &["check", "tsc", "types"]),
            (Purpose::Build, &["build", "build:types", "prebuild", "check-types-build"]),
            (Purpose::Other, &["gen:types", "format:check", "checkout", "testing", "deploy"]),
        ];
        for (purpose, scripts) in table {
            for script in scripts {
                assert_eq!(Purpose::of(script), purpose, "{script}");
            }
        }
    }
}
