//! The paths that a script or a config file may name. These are guesses, which count only where such a path exists.

use std::collections::{BTreeMap, BTreeSet};

use rage_script::Script;

/// The scripts that some package manager runs in a workspace package during an install.
const INSTALL_EVENTS: [&str; 8] = [
    "pnpm:devPreinstall",
    "preinstall",
    "install",
    "postinstall",
    "prepublish",
    "preprepare",
    "prepare",
    "postprepare",
];

/// The words of a script's commands. `--config=a` is two words.
pub fn words(script: &str) -> Vec<Vec<String>> {
    let script = Script::parse(script);
    let commands = script.commands().iter().map(|command| command.words.iter().flat_map(|word| word.text.split('=')));
    commands.map(|words| words.map(str::to_owned).collect()).collect()
}

/// The names of the scripts that an install runs, and of those that they start with `run`.
pub fn install_scripts(scripts: &BTreeMap<String, String>) -> BTreeSet<&str> {
    let (mut pending, mut found) = (Vec::from(INSTALL_EVENTS.map(String::from)), BTreeSet::new());
    while let Some(name) = pending.pop() {
        if let Some((_, text)) = scripts.get_key_value(&name).filter(|(name, _)| found.insert(name.as_str())) {
            let starts_script = |words: &Vec<String>| words.iter().any(|it| ["run", "pnpm", "yarn"].contains(&&**it));
            pending.extend(words(text).into_iter().filter(starts_script).flatten());
        }
    }
    found
}

/// The words of a script that look like paths. A script that tests for a path, as `[ -f a.sh ]` does, can do without.
pub fn in_script(script: &str) -> Vec<String> {
    let is_test = |words: &Vec<String>| words.first().is_some_and(|program| program == "[" || program == "test");
    let (tests, others): (Vec<_>, Vec<_>) = words(script).into_iter().partition(is_test);
    let is_path = |word: &String| word.contains(['/', '.']) && !tests.iter().any(|test| test.contains(word));
    others.into_iter().flatten().filter(is_path).map(|word| before_wildcards(&word).to_owned()).collect()
}

/// The relative paths in quotes in a file's text, such as that in `"extends": "../../config/base.json"`.
pub fn in_text(text: &str) -> Vec<&str> {
    let quoted = text.split(['"', '\'', '`']).filter(|it| it.starts_with("./") || it.starts_with("../"));
    quoted.filter(|it| !it.contains('\n')).map(before_wildcards).collect()
}

/// Whether a file's name is that of a config or a script in which [`in_text`] finds paths.
pub fn may_name_paths(name: &str) -> bool {
    let endings = ["json", "jsonc", "js", "cjs", "mjs", "ts", "cts", "mts", "yaml", "yml", "toml", "sh"];
    name.rsplit_once('.').is_some_and(|(_, ending)| endings.contains(&ending) || ending.ends_with("rc"))
}

/// The folder in which a glob starts, or all of a plain path.
fn before_wildcards(path: &str) -> &str {
    path.find(['*', '{']).map_or(path, |at| path[..at].rsplit_once('/').map_or("", |(folder, _)| folder))
}

/// The folder from which a script has patch-package apply patches, if it does.
pub fn patch_folder(script: &str) -> Option<String> {
    let command = words(script).into_iter().find(|words| words.iter().any(|word| word == "patch-package"))?;
    Some(command.into_iter().skip_while(|word| word != "--patch-dir").nth(1).unwrap_or_else(|| "patches".into()))
}

/// The packages in the name of one of patch-package's files, such as `parent++@scope+name+1.0.0.patch`.
pub fn patched_packages(file: &str) -> impl Iterator<Item = String> {
    file.split("++")
        .map(|part| part.split('+').take(if part.starts_with('@') { 2 } else { 1 }).collect::<Vec<_>>().join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_found_in_scripts_and_in_texts() {
        for (script, paths) in [
            ("node ../../a.js --config=../b/c.json docs", "../../a.js ../b/c.json"),
            ("cp ../assets/**/*.png dist/", "../assets dist/"),
            ("[ ! -f a.sh ] || sh a.sh b.sh", "b.sh"),
        ] {
            assert_eq!(in_script(script).join(" "), paths);
        }
        assert_eq!(in_text(r#"import a from '../a'; f("b/c", `./d/*.ts`)"#), ["../a", "./d"]);
    }

    #[test]
    fn an_install_runs_the_scripts_that_its_scripts_start() {
        let scripts = [("postinstall", "npm run setup && echo build"), ("setup", "yarn setup"), ("build", "")];
        let scripts = scripts.into_iter().map(|(name, text)| (name.into(), text.into())).collect();
        assert_eq!(install_scripts(&scripts), ["postinstall", "setup"].into());
    }

    #[test]
    fn patch_package_names_its_folder_and_its_packages() {
        let folders = ["npx patch-package", "patch-package --patch-dir=x", "true"].map(patch_folder);
        assert_eq!(folders, [Some("patches".into()), Some("x".into()), None]);
        assert_eq!(Vec::from_iter(patched_packages("a++@s+b+1.0.0+001+fix.patch")), ["a", "@s/b"]);
    }
}
