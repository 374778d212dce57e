//! Rewrites a command line that was written for Turborepo, before it is parsed.

use std::{ffi::OsString, path::PathBuf};

use clap::CommandFactory;

use super::commands::Cli;

/// The commands that Turborepo has too.
const SHARED: [&str; 4] = ["run", "watch", "ls", "prune"];

#[derive(Clone, Copy, PartialEq)]
enum Takes {
    Nothing,
    Value,
    /// A value only after `=`.
    Optional,
}

/// Flags that have no meaning for rage.
#[rustfmt::skip]
const IGNORED: [(&str, Takes); 21] = [
    ("--anon-profile", Takes::Optional), ("--cache-workers", Takes::Value), ("--daemon", Takes::Nothing),
    ("--dangerously-disable-package-manager-check", Takes::Nothing), ("--framework-inference", Takes::Optional),
    ("--global-deps", Takes::Value), ("--heap", Takes::Value), ("--log-file", Takes::Optional), ("--login", Takes::Value),
    ("--no-daemon", Takes::Nothing), ("--no-update-notifier", Takes::Nothing), ("--preflight", Takes::Nothing),
    ("--remote-only", Takes::Optional), ("--single-package", Takes::Nothing), ("--skip-infer", Takes::Nothing),
    ("--trace", Takes::Value), ("--use-gitignore", Takes::Optional), ("--verbosity", Takes::Value), ("-v", Takes::Nothing),
    ("-vv", Takes::Nothing), ("-vvv", Takes::Nothing),
];

/// The variables that rage obeys, that turn off what it does not have, or that Turborepo sets for its tasks.
#[rustfmt::skip]
const UNDERSTOOD: [&str; 30] = [
    "API", "CACHE", "CACHE_DIR", "CACHE_MAX_SIZE", "CONCURRENCY", "CONFIG_DIR_PATH", "ENV_MODE", "FORCE", "LOG_ORDER",
    "REMOTE_CACHE_READ_ONLY", "REMOTE_CACHE_SIGNATURE_KEY", "REMOTE_CACHE_TIMEOUT", "ROOT_TURBO_JSON", "RUN_SUMMARY", "SCM_BASE",
    "SCM_HEAD", "TEAM", "TEAMID", "TOKEN", "UI", "DANGEROUSLY_DISABLE_PACKAGE_MANAGER_CHECK", "GLOBAL_WARNING_DISABLED",
    "NO_UPDATE_NOTIFIER", "PLATFORM_ENV_DISABLED", "PRINT_VERSION_DISABLED", "TELEMETRY_DISABLED", "TELEMETRY_MESSAGE_DISABLED",
    "HASH", "INVOCATION_DIR", "IS_TUI",
];

/// A command line in rage's own words.
#[derive(Default)]
pub struct CommandLine {
    pub words: Vec<OsString>,
    /// The folder to start in.
    pub cwd: Option<PathBuf>,
    /// Whether colour is forced on or off.
    pub colour: Option<bool>,
    /// The flags and variables that have no meaning here.
    pub ignored: Vec<String>,
}

impl CommandLine {
    pub fn new(words: Vec<OsString>) -> Self {
        let is_own = |word: &OsString| {
            matches!(word.to_str(), Some("help" | "-h" | "--help" | "-V" | "--version"))
                || (!SHARED.iter().any(|name| word == name) && Cli::command().find_subcommand(word).is_some())
        };
        if words.get(1).is_none_or(is_own) {
            return Self { words, ..Self::default() };
        }
        let is_prune = words.iter().find(|word| SHARED.iter().any(|name| word == name)).is_some_and(|it| it == "prune");
        let mut line = Self::default();
        let mut rest = words.into_iter().peekable();
        line.words.extend(rest.next());
        while let Some(word) = rest.next_if(|word| word != "--") {
            match word.to_str().is_some_and(|word| is_prune && word.starts_with("--use-gitignore")) {
                true => line.words.push(word),
                false => line.take(word, &mut rest),
            }
        }
        line.put_command_first();
        line.words.extend(rest);
        let variables =
            std::env::vars_os().filter(|(_, value)| !value.is_empty()).filter_map(|(name, _)| name.into_string().ok());
        line.ignored
            .extend(variables.filter(|name| name.strip_prefix("TURBO_").is_some_and(|it| !UNDERSTOOD.contains(&it))));
        line
    }

    fn take(&mut self, word: OsString, rest: &mut std::iter::Peekable<impl Iterator<Item = OsString>>) {
        let text = word.to_string_lossy().into_owned();
        let (flag, value) = text.split_once('=').map_or((text.as_str(), None), |(flag, value)| (flag, Some(value)));
        let mut value_among = |is_value: fn(&str) -> bool| {
            value
                .map(str::to_owned)
                .or_else(|| rest.next_if(|next| next.to_str().is_some_and(is_value))?.into_string().ok())
        };
        let is_boolean = |word: &str| matches!(word, "true" | "false");
        let is_otel = flag.starts_with("--experimental-otel-").then_some(Takes::Optional);
        match (flag, IGNORED.iter().find(|(name, _)| *name == flag).map(|(_, takes)| *takes).or(is_otel)) {
            (_, Some(takes)) => {
                _ = value_among(if takes == Takes::Value {
                    |_| true
                } else if takes == Takes::Optional {
                    is_boolean
                } else {
                    |_| false
                });
                self.ignored.push(flag.to_owned());
            }
            ("--cwd", _) => match value_among(|_| true) {
                Some(folder) => self.cwd = Some(folder.into()),
                None => self.words.push(word),
            },
            ("--color" | "--no-color", _) => self.colour = Some(flag == "--color"),
            ("--force" | "--summarize" | "--remote-cache-read-only", _) => match value_among(is_boolean).as_deref() {
                None | Some("true") => self.words.push(flag.into()),
                Some("false") => {}
                Some(_) => self.words.push(word),
            },
            ("--continue", _) => {
                self.words.push(value.map_or(word.clone(), |what| format!("--continue-with={what}").into()))
            }
            ("--dry" | "--dry-run" | "--graph", _) => {
                let is_value = if flag == "--graph" {
                    |it: &str| it.contains('.') && !it.starts_with('-')
                } else {
                    |it: &str| matches!(it, "json" | "text")
                };
                self.words.push(value_among(is_value).map_or(word.clone(), |value| format!("{flag}={value}").into()));
            }
            _ => self.words.push(word),
        }
    }

    /// Flags may come before the command, and with no command it is `run`.
    fn put_command_first(&mut self) {
        let takes_value = |word: &OsString| {
            let word = word.to_string_lossy();
            let command = Cli::command();
            let mut arguments = command.find_subcommand("run").into_iter().flat_map(clap::Command::get_arguments);
            arguments.any(|it| {
                let is_named = it.get_long().is_some_and(|long| word == format!("--{long}"))
                    || it.get_short().is_some_and(|short| word == format!("-{short}"));
                is_named && it.get_action().takes_values() && !it.is_require_equals_set()
            })
        };
        let is_flag = |word: &OsString| word.as_encoded_bytes().starts_with(b"-");
        let first = (1..self.words.len())
            .find(|at| !is_flag(&self.words[*at]) && (*at == 1 || !takes_value(&self.words[at - 1])));
        let command =
            first.filter(|at| SHARED.iter().any(|name| self.words[*at] == *name)).map(|at| self.words.remove(at));
        self.words.insert(1, command.unwrap_or_else(|| "run".into()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_line_of_turbos_becomes_one_of_rages() {
        for (typed, meant) in [
            ("build lint", "run build lint"),
            ("-F run build", "run -F run build"),
            ("--filter web --force true run build", "run --filter web --force build"),
            ("--cwd x --no-daemon watch dev --color -- --cwd -v", "watch dev -- --cwd -v"),
            ("run build --dry json --continue=never --summarize=false", "run build --dry=json --continue-with=never"),
            ("run --graph build --cache-workers 4", "run --graph build"),
            ("--skip-infer prune web --use-gitignore=false", "prune web --use-gitignore=false"),
            ("run build --use-gitignore=false", "run build"),
            ("exec tool --cwd x -v", "exec tool --cwd x -v"),
        ] {
            let line = CommandLine::new(format!("rage {typed}").split(' ').map(Into::into).collect());
            assert_eq!(line.words[1..].join(" ".as_ref()), meant);
        }
    }

    #[test]
    fn the_manual_has_every_flag_and_variable() {
        let manual = include_str!("../../../docs/switching.md");
        let names =
            IGNORED.iter().map(|(flag, _)| (*flag).to_owned()).chain(UNDERSTOOD.map(|name| format!("TURBO_{name}")));
        assert_eq!(names.filter(|name| !manual.contains(&format!("`{name}`"))).collect::<Vec<_>>(), [""; 0]);
    }
}
