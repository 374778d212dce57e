//! The commands that make up a task.

use std::{ffi::OsString, path::Path};

use rage_script::{Command, Script};

/// One process that a task starts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Text for the shell.
    Script {
        /// The script's name in `package.json`.
        event: String,
        /// The script, with any arguments.
        text: String,
    },
    /// A script that the package manager starts.
    Managed {
        /// The manager and its arguments.
        words: Vec<String>,
        /// The scripts that it will run.
        text: String,
    },
    /// A program and its arguments.
    Program(Vec<OsString>),
}

/// Programs that only find and start the program named after them.
const LAUNCHERS: [&[&str]; 5] = [&["npx"], &["bunx"], &["pnpm", "exec"], &["yarn", "exec"], &["cross-env"]];

/// The shells whose syntax and builtins the parser knows.
const PARSED_SHELLS: [&str; 3] = ["sh", "dash", "bash"];

impl Step {
    /// What is run, for hashing.
    pub fn bytes(&self) -> Vec<u8> {
        match self {
            Self::Script { text, .. } => text.clone().into(),
            Self::Managed { words, text } => format!("{}\0{text}", words.join("\0")).into(),
            Self::Program(words) => bstr::join("\0", words.iter().map(|word| word.as_encoded_bytes())),
        }
    }

    /// The words of each command in the step that is plain enough to tell, each starting with its program.
    pub fn commands(&self) -> Vec<Vec<String>> {
        match self {
            Self::Program(words) => {
                vec![program_first(words.iter().map(|word| word.to_string_lossy().into()).collect())]
            }
            Self::Script { text, .. } | Self::Managed { text, .. } => {
                let words = |command: &Command| command.words.iter().map(|word| word.text.clone()).collect();
                Script::parse(text).commands().iter().map(words).map(program_first).collect()
            }
        }
    }

    /// The step as one step for each command, if it is only `a && b && c` and they share no state of the `shell`.
    pub fn split(&self, shell: &Path) -> Option<Vec<Step>> {
        let (event, text) = match self {
            Self::Script { event, text } if PARSED_SHELLS.iter().any(|name| shell.ends_with(name)) => (event, text),
            Self::Script { .. } | Self::Managed { .. } => return None,
            Self::Program(_) => return Some(vec![self.clone()]),
        };
        let step = |command: &Command| Self::Script { event: event.clone(), text: command.text.clone() };
        Script::parse(text).chain()?.iter().map(|command| command.is_independent().then(|| step(command))).collect()
    }
}

fn program_first(mut words: Vec<String>) -> Vec<String> {
    loop {
        let launcher =
            LAUNCHERS.iter().find(|launcher| words.len() > launcher.len() && words[..launcher.len()] == ***launcher);
        let assignment = words.first().is_some_and(|word| word.contains('='));
        match launcher.map_or(usize::from(assignment), |launcher| launcher.len()) {
            0 => break,
            skipped => _ = words.drain(..skipped),
        }
    }
    if let Some((_, name)) = words.first().and_then(|program| program.rsplit_once("node_modules/.bin/")) {
        words[0] = name.to_owned();
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn script(text: &str) -> Step {
        Step::Script { event: "build".into(), text: text.into() }
    }

    #[test]
    fn only_independent_commands_are_split() {
        let split = |text, shell| script(text).split(Path::new(shell));
        assert_eq!(split("tsc -b && vite build", "/bin/sh").unwrap(), [script("tsc -b"), script("vite build")]);
        assert_eq!(split("pushd a && tsc", "/bin/bash"), None);
        assert_eq!(split("setopt nullglob && tsc", "/bin/zsh"), None);
    }

    #[test]
    fn a_command_starts_at_its_program() {
        let commands = script("A=1 pnpm exec tsc -b; ../node_modules/.bin/vite").commands();
        assert_eq!(commands, [vec!["tsc", "-b"], vec!["vite"]]);
    }
}
