//! What keeps a result from being stored or shared, in the user's words, and the setting that would help.

use std::fmt;

use bstr::{BString, ByteSlice};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Refusal, file_name, is_inside, is_within};

/// How many obstacles of one run are kept.
const LIMIT: usize = 12;

/// One of a task's settings in `rage.json`, with its value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Setting {
    /// The list of this name gains an item.
    Item(String, String),
    /// The switch of this name is set.
    Switch(String, bool),
}

impl Setting {
    /// Its key, and its value in a task that has no other settings.
    pub fn entry(&self) -> (&str, Value) {
        match self {
            Self::Item(key, item) => (key, json!([item])),
            Self::Switch(key, value) => (key, json!(value)),
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, value) = self.entry();
        write!(formatter, r#""{key}": {value}"#)
    }
}

/// A setting that would remove an obstacle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Advice {
    /// What to set.
    pub setting: Setting,
    /// What the user vouches for with it, in words that follow "if". `None` if the setting is safe.
    pub condition: Option<String>,
}

impl Advice {
    /// An item for one of a task's lists.
    pub fn item(key: &str, item: String, condition: Option<&str>) -> Self {
        Self { setting: Setting::Item(key.into(), item), condition: condition.map(Into::into) }
    }

    /// A switch, which is always the user's decision.
    pub fn switch(key: &str, value: bool, condition: &str) -> Self {
        Self { setting: Setting::Switch(key.into(), value), condition: Some(condition.into()) }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "set {}", self.setting)?;
        self.condition.iter().try_for_each(|condition| write!(formatter, ", if {condition}"))
    }
}

/// A refusal, with what the trace knows about it.
#[derive(Clone, Debug)]
pub struct Refused {
    /// What happened.
    pub refusal: Refusal,
    /// The program that did it.
    pub program: Option<String>,
    /// Whether the task read the file that it names, or listed its folder.
    pub was_read: bool,
}

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, program: None, was_read: false }
    }
}

/// One reason why a task's result is not stored, or holds in no other checkout.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Obstacle {
    /// A sentence with no full stop.
    pub reason: String,
    /// `None` where no setting would both work and be sound.
    pub advice: Option<Advice>,
}

impl Obstacle {
    /// The obstacles of one run. Those that one setting would remove together are named once.
    pub fn of_refusals(all: &[Refused]) -> Vec<Self> {
        let written = || {
            all.iter().filter_map(|it| if let Refusal::WroteOutside(path) = &it.refusal { Some(path) } else { None })
        };
        // A folder that was made for a file needs no setting of its own.
        let is_on_the_way = |refused: &&Refused| match &refused.refusal {
            Refusal::WroteOutside(folder) => written().any(|path| path != folder && is_within(path, folder)),
            _ => false,
        };
        let mut obstacles: Vec<Self> = Vec::new();
        for refused in all.iter().filter(|it| !is_on_the_way(it)) {
            let obstacle = Self::new(refused.refusal.to_string(), refused.program.as_deref(), advice(refused));
            let is_same =
                |known: &Self| *known == obstacle || (known.advice.is_some() && known.advice == obstacle.advice);
            if obstacles.len() < LIMIT && !obstacles.iter().any(is_same) {
                obstacles.push(obstacle);
            }
        }
        obstacles
    }

    /// Adds the program's name to the reason.
    pub fn new(reason: String, program: Option<&str>, advice: Option<Advice>) -> Self {
        Self { reason: program.map_or(reason.clone(), |program| format!("{reason} (by {program})")), advice }
    }
}

/// An input that changed during the run gets no advice: `ignore` would make every later edit of it a stale hit.
fn advice(Refused { refusal, was_read, .. }: &Refused) -> Option<Advice> {
    let ignore = |path, condition| Some(Advice::item("ignore", glob_for_later_runs(path), condition));
    match refusal {
        // An object's name is the hash of its content.
        Refusal::WroteToGit(path) if path.contains_str("/objects") => None,
        Refusal::Network(_) => {
            Some(Advice::switch("allowNetwork", true, "the server's answers never change the result"))
        }
        Refusal::WroteOutside(path) if *was_read => {
            ignore(path, Some("a hit need not write that file, and what it holds never changes the result"))
        }
        // A log that keeps its name may be a history that the task reads back.
        Refusal::WroteOutside(path) if is_log(path) && with_wildcard(file_name(path)) != escape(file_name(path)) => {
            ignore(path, None)
        }
        Refusal::WroteOutside(path) | Refusal::WroteToGit(path) | Refusal::SecretFile(path) => {
            ignore(path, Some("a hit need not write that file"))
        }
        Refusal::Special(path) => ignore(path, Some("what passes through it never changes the result")),
        _ => None,
    }
}

fn is_log(path: &[u8]) -> bool {
    path.ends_with(b".log") || path.rsplit_str("/").nth(1).is_some_and(|folder| matches!(folder, b"logs" | b"_logs"))
}

fn escape(text: &[u8]) -> String {
    globset::escape(&text.to_str_lossy())
}

/// A glob for this file and for those that later runs write in its place, as `tool-*.log` is for `tool-2031-01-02.log`.
fn glob_for_later_runs(path: &BString) -> String {
    let names: Vec<&[u8]> = path.split_str("/").collect();
    let (folders, last) = names.split_at(names.len().saturating_sub(2));
    let names = folders.iter().map(|name| escape(name)).chain(last.iter().map(|name| with_wildcard(name)));
    format!("{}{}", if is_inside(path) { "//" } else { "" }, Vec::from_iter(names).join("/"))
}

/// Puts a `*` from the first word that looks like a time, a process id or a hash, up to the name's ending.
fn with_wildcard(name: &[u8]) -> String {
    let is_varying = |word: &[u8]| word.iter().filter(|byte| byte.is_ascii_digit()).count() >= 3;
    let mut start = 0;
    for word in name.split(|byte| !byte.is_ascii_alphanumeric()) {
        if is_varying(word) {
            let ending = name[start..].rfind_byte(b'.').map(|dot| &name[start + dot..]);
            let ending = ending.filter(|ending| ending[1..].iter().all(u8::is_ascii_alphabetic));
            return format!("{}*{}", escape(&name[..start]), escape(ending.unwrap_or_default()));
        }
        start += word.len() + 1;
    }
    escape(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn advised(refusals: &[(Refusal, bool)]) -> Vec<String> {
        let refused = |(refusal, was_read): &(Refusal, bool)| Refused { was_read: *was_read, ..refusal.clone().into() };
        let obstacles = Obstacle::of_refusals(&Vec::from_iter(refusals.iter().map(refused)));
        obstacles.iter().map(|it| it.advice.as_ref().map(ToString::to_string).unwrap_or_default()).collect()
    }

    #[test]
    fn only_a_dated_log_is_ignored_without_a_condition() {
        let wrote = |path: &str| Refusal::WroteOutside(path.into());
        for (refusal, was_read, expected) in [
            (Refusal::InputChanged("src/a.js".into()), true, ""),
            (wrote("~/logs/tool-2031-01-02_10-11-12_5.log"), false, r#"set "ignore": ["~/logs/tool-*.log"]"#),
            (
                wrote("~/.t/4711/[run].log"),
                false,
                r#"set "ignore": ["~/.t/*/[[]run[]].log"], if a hit need not write that file"#,
            ),
            (wrote("~/.t/logs/pid.4711"), false, r#"set "ignore": ["~/.t/logs/pid.*"]"#),
            (
                wrote("~/a.log"),
                true,
                r#"set "ignore": ["~/a.log"], if a hit need not write that file, and what it holds never changes the result"#,
            ),
            (
                wrote("/srv/www/v2.html"),
                false,
                r#"set "ignore": ["/srv/www/v2.html"], if a hit need not write that file"#,
            ),
            (
                Refusal::SecretFile("a/.env".into()),
                false,
                r#"set "ignore": ["//a/.env"], if a hit need not write that file"#,
            ),
        ] {
            assert_eq!(advised(&[(refusal, was_read)]), [expected]);
        }
    }

    #[test]
    fn files_that_one_glob_covers_are_one_obstacle() {
        let paths = ["~/.t", "~/.t/logs", "~/.t/logs/100.log", "~/.t/logs/200.log"];
        let refusals = paths.map(|path| (Refusal::WroteOutside(path.into()), false));
        assert_eq!(advised(&refusals), [r#"set "ignore": ["~/.t/logs/*.log"]"#]);
    }
}
