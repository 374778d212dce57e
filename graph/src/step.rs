//! The commands that make up a task.

use std::ffi::OsString;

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
            Self::Script { text, .. } | Self::Managed { text, .. } => text
                .split(['&', '|', ';'])
                .filter_map(|part| shell_words::split(part).ok())
                .map(program_first)
                .collect(),
        }
    }

    /// The step as one step for each command, if it is only `a && b && c` and they share no state of the shell.
    pub fn split(&self) -> Option<Vec<Step>> {
        let (event, text) = match self {
            Self::Script { event, text } => (event, text),
            Self::Managed { .. } => return None,
            Self::Program(_) => return Some(vec![self.clone()]),
        };
        let parts = text.split("&&").map(str::trim);
        parts.map(|part| is_plain(part).then(|| Self::Script { event: event.clone(), text: part.to_owned() })).collect()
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

fn is_plain(command: &str) -> bool {
    #[rustfmt::skip]
    const STATEFUL: [&str; 24] = [
        ".", "!", "alias", "builtin", "case", "cd", "command", "eval", "exec", "exit", "export", "for", "hash", "if", "read",
        "readonly", "set", "shift", "source", "trap", "ulimit", "umask", "unset", "until",
    ];
    let words = shell_words::split(command).unwrap_or_default();
    let program = words.iter().find(|word| !word.contains('='));
    !command.contains(['&', '|', ';', '<', '>', '(', ')', '{', '}', '$', '`', '\\', '#', '\n'])
        && program.is_some_and(|program| !STATEFUL.contains(&program.as_str()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn script(text: &str) -> Step {
        Step::Script { event: "build".into(), text: text.into() }
    }

    #[test]
    fn only_independent_commands_are_split() {
        assert_eq!(script("tsc -b && vite build").split().unwrap(), [script("tsc -b"), script("vite build")]);
        for text in
            ["cd a && tsc", "A=1 && tsc", "tsc || true", "echo 'a && b'", "tsc && echo $?", "tsc > log", "tsc &&"]
        {
            assert_eq!(script(text).split(), None, "{text}");
        }
    }

    #[test]
    fn a_command_starts_at_its_program() {
        let commands = script("A=1 pnpm exec tsc -b; ../node_modules/.bin/vite").commands();
        assert_eq!(commands, [vec!["tsc", "-b"], vec!["vite"]]);
    }
}
