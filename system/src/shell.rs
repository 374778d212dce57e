//! The shells that run scripts, and how a word is given to each so that it stays text.

use std::{path::Path, process::Command};

use crate::native::programs::add_verbatim;

/// The language of a shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// That of `sh`. Like npm, rage takes every shell but `cmd.exe` to speak it.
    Posix,
    /// That of Windows' `cmd.exe`.
    Cmd,
}

impl Dialect {
    /// By the name of the shell's file.
    pub fn of(shell: &Path) -> Self {
        let name = shell.file_name().unwrap_or_default();
        if name.eq_ignore_ascii_case("cmd.exe") || name.eq_ignore_ascii_case("cmd") { Self::Cmd } else { Self::Posix }
    }

    /// Whether a word can be passed at all. A line break ends a command of `cmd.exe`, even in quotes.
    pub fn can_pass(self, word: &str) -> bool {
        self == Self::Posix || !word.contains(['\n', '\r'])
    }

    /// A word as a script must spell it for a program to get it as it is.
    pub fn quote(self, word: &str) -> String {
        match self {
            Self::Posix => shell_words::quote(word).into_owned(),
            Self::Cmd => quote_for_cmd(word),
        }
    }

    /// Several words, each quoted.
    pub fn join(self, words: &[String]) -> String {
        words.iter().map(|word| self.quote(word)).collect::<Vec<_>>().join(" ")
    }
}

/// The same spelling serves a program and a `.cmd` shim, although the shim has `cmd.exe` parse the word a second time.
///
/// Quotes survive each parse, and keep `&` or `>` from acting. So a quote in the word is doubled, which leaves the rest
/// inside quotes, where `\"` would not. Quotes do not keep `%PATH%` from expanding, so each `%` stands outside
/// them, as in `""%"PATH"%""`. The name between two signs then has quotes, and is no variable's.
fn quote_for_cmd(word: &str) -> String {
    if !word.is_empty() && word.chars().all(|letter| letter.is_ascii_alphanumeric() || r"-_./\:@+=".contains(letter)) {
        return word.to_owned();
    }
    // A program halves the backslashes that stand before a quote.
    let with_backslashes_doubled = |text: &str| format!("{text}{}", &text[text.trim_end_matches('\\').len()..]);
    let in_quotes = |piece: &str| {
        format!(r#""{}""#, piece.split('"').map(with_backslashes_doubled).collect::<Vec<_>>().join(r#""""#))
    };
    word.split('%').map(in_quotes).collect::<Vec<_>>().join("%")
}

/// The command that has a shell run a script, with the flags that npm and pnpm give that shell.
pub fn script_command(shell: &Path, script: &str) -> Command {
    let mut command = Command::new(shell);
    match Dialect::of(shell) {
        Dialect::Posix => _ = command.args(["-c", script]),
        // With `/s`, the shell drops the outer quotes and takes the rest as it is.
        Dialect::Cmd => add_verbatim(command.args(["/d", "/s", "/c"]), &format!("\"{script}\"")),
    }
    command
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_for_cmd_has_its_special_characters_in_quotes_and_its_percent_signs_outside() {
        for (word, spelled) in [
            (r"--out=src\a.ts", r"--out=src\a.ts"),
            ("", r#""""#),
            ("a b&c", r#""a b&c""#),
            (r#"say "hi""#, r#""say ""hi""""#),
            (r"C:\my files\", r#""C:\my files\\""#),
            (r#"\""#, r#""\\""""#),
            ("%PATH%", r#"""%"PATH"%"""#),
            ("5%%", r#""5"%""%"""#),
        ] {
            assert_eq!(Dialect::Cmd.quote(word), spelled);
        }
    }

    #[test]
    fn only_cmd_has_its_own_dialect() {
        for (shell, dialect) in
            [("C:/Windows/CMD.EXE", Dialect::Cmd), ("/bin/sh", Dialect::Posix), ("C:/git/bash.exe", Dialect::Posix)]
        {
            assert_eq!(Dialect::of(Path::new(shell)), dialect, "{shell}");
        }
    }
}
