//! The files and variables that hold a package manager's settings.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde_json::Value;

use crate::{lockfile::members, text};

/// Every setting that is present, by its name as `.npmrc` spells it. A setting that is added later wins.
#[derive(Default)]
pub struct Sources(BTreeMap<String, Value>);

impl Sources {
    /// Adds the settings of a file that has been parsed. An empty setting counts as not set.
    pub fn with<'a, V: Clone + Into<Value> + 'a>(
        mut self,
        settings: impl IntoIterator<Item = (&'a String, &'a V)>,
    ) -> Self {
        let named = settings.into_iter().map(|(key, value)| (kebab_case(key), value.clone().into()));
        self.0.extend(named.filter(|(_, value): &(_, Value)| !value.is_null() && value != ""));
        self
    }

    /// Adds the settings of a YAML file. A file that is missing or broken has none.
    pub fn with_yaml(self, file: &Path) -> Self {
        self.with(members(&text::read_yaml::<Value>(file).unwrap_or_default()))
    }

    /// Adds the variables whose names start with `prefix` in either case, such as `NPM_CONFIG_SCRIPT_SHELL`.
    pub fn with_variables(self, prefix: &str) -> Self {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let key = name.to_str()?.to_lowercase().strip_prefix(prefix)?.to_owned();
            Some((key, value.into_string().ok()?))
        });
        self.with(&variables.collect::<BTreeMap<_, _>>())
    }

    /// A setting as text, with a line for each item of a list.
    pub fn get(&self, key: &str) -> Option<String> {
        Some(match self.0.get(key)? {
            Value::String(text) => text.clone(),
            Value::Array(list) => list.iter().filter_map(Value::as_str).collect::<Vec<_>>().join("\n"),
            other => other.to_string(),
        })
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        self.get(key).map(|value| value != "false")
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.0.iter()
    }
}

/// Turns `scriptShell` and `script_shell` into `script-shell`, and `ca[]` into `ca`.
fn kebab_case(key: &str) -> String {
    let mut name = String::new();
    for letter in key.trim_end_matches("[]").chars() {
        if letter.is_ascii_uppercase() {
            name.push('-');
        }
        name.push(if letter == '_' { '-' } else { letter.to_ascii_lowercase() });
    }
    name
}

/// The folder of pnpm's settings for all of a user's projects.
pub fn pnpm_config_folder(home: &Path) -> PathBuf {
    let chosen = std::env::var_os("XDG_CONFIG_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    let of_macos = || Some(home.join("Library/Preferences")).filter(|folder| folder.join("pnpm").is_dir());
    let of_windows = || Some(PathBuf::from(std::env::var_os("LOCALAPPDATA")?).join("pnpm/config"));
    let folder = chosen.or_else(of_macos).map(|folder| folder.join("pnpm"));
    folder.or_else(of_windows).unwrap_or_else(|| home.join(".config/pnpm"))
}

/// The settings in Yarn 1's `.yarnrc`, where each line is a key and a value, such as `yarn-path "./yarn.js"`.
pub fn parse_yarnrc(text: &str) -> BTreeMap<String, String> {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with(['#', ' ', '\t']));
    let unquoted = |word: &str| word.trim().trim_end_matches(':').trim_matches('"').to_owned();
    lines
        .map(|line| line.trim().split_once(char::is_whitespace).unwrap_or((line, "true")))
        .map(|(key, value)| (unquoted(key).trim_start_matches("--").to_owned(), unquoted(value)))
        .collect()
}

/// The top-level tables and keys of `bunfig.toml`. Both `[run]` and `run.bun = true` give `run`.
pub fn bunfig_keys(text: &str) -> Vec<String> {
    let (mut keys, mut is_in_table) = (Vec::new(), false);
    for line in text.lines().map(str::trim).filter(|line| !line.starts_with('#')) {
        is_in_table |= line.starts_with('[');
        if line.starts_with('[') || (!is_in_table && line.contains('=')) {
            let first = line.split(['[', ']', '.', '=', ' ', '\t', '"', '\'']).find(|word| !word.is_empty());
            keys.extend(first.map(kebab_case));
        }
    }
    keys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_gives_its_keys() {
        assert_eq!(["scriptShell", "script_shell", "ca[]"].map(kebab_case), ["script-shell", "script-shell", "ca"]);
        let yarnrc = parse_yarnrc("# no\r\n\"@a:registry\" \"x\"\r\n--install.flat true\r\nenv:\r\n  A 1\r\n");
        let lines: Vec<String> = yarnrc.iter().map(|(key, value)| format!("{key}={value}")).collect();
        assert_eq!(lines, ["@a:registry=x", "env=true", "install.flat=true"]);
        let bunfig = "logLevel = 'warn'\nrun.bun = true\n# [no]\n[ install.scopes ]\nrun = 1";
        assert_eq!(bunfig_keys(bunfig), ["log-level", "run", "install"]);
    }
}
