//! The built-in tools, which are those of uutils, and the command lines on which they do what macOS's own do.
//!
//! uutils follows GNU, and macOS follows BSD. So each tool takes only the flags that are known to mean the same, or
//! that can be spelled so that they do. Any other command line goes to the system's tool.

use std::{ffi::OsString, io::Write};

use regex_lite::Regex;

type Arguments = std::vec::IntoIter<OsString>;

pub struct Tool {
    pub name: &'static str,
    /// The letters of the flags that it takes.
    flags: &'static str,
    main: fn(Arguments) -> i32,
}

pub const TOOLS: [Tool; 12] = [
    Tool { name: "cat", flags: "", main: uu_cat::uumain },
    Tool { name: "chmod", flags: "R", main: uu_chmod::uumain },
    Tool { name: "cp", flags: "RafpLPr", main: uu_cp::uumain },
    Tool { name: "env", flags: "i", main: uu_env::uumain },
    Tool { name: "ln", flags: "fns", main: uu_ln::uumain },
    Tool { name: "mkdir", flags: "p", main: uu_mkdir::uumain },
    Tool { name: "mv", flags: "f", main: uu_mv::uumain },
    Tool { name: "readlink", flags: "", main: uu_readlink::uumain },
    Tool { name: "rm", flags: "Rfr", main: uu_rm::uumain },
    Tool { name: "rmdir", flags: "", main: uu_rmdir::uumain },
    Tool { name: "tee", flags: "a", main: uu_tee::uumain },
    Tool { name: "touch", flags: "", main: uu_touch::uumain },
];

/// The modes that both families read alike. `+a` is an access list to macOS, and GNU's `-w` can fail on the umask.
const PLAIN_MODE: &str = "^([0-7]{3}|[ugoa]*[+][rwxX]+|[ugoa]+[-=][rwxX]+)$";

impl Tool {
    /// The arguments with which uutils does what macOS does with the given ones. `None` if that is in doubt.
    ///
    /// `are_ordinary` judges the files, given the flags and the operands.
    pub fn translate(&self, given: &[OsString], are_ordinary: impl Fn(&str, &[String]) -> bool) -> Option<Vec<String>> {
        let words: Option<Vec<&str>> = given.iter().map(|word| word.to_str()).collect();
        let (mut words, mut flags) = (words?.into_iter().peekable(), String::new());
        // To macOS the flags end at the first operand.
        while let Some(word) = words.next_if(|word| word.starts_with('-') && word.len() > 1) {
            if word == "--" {
                break;
            }
            flags += Some(&word[1..]).filter(|letters| letters.chars().all(|it| self.flags.contains(it)))?;
        }
        let mut operands: Vec<String> = words.map(str::to_owned).collect();
        let is_odd = |word: &String| word.is_empty() || (word == "-" && self.name != "cat");
        if operands.iter().any(is_odd) || !are_ordinary(&flags, &operands) {
            return None;
        }
        match self.name {
            "chmod" if !Regex::new(PLAIN_MODE).ok()?.is_match(operands.first()?) => return None,
            "cp" => flags = for_cp(&flags, &mut operands)?,
            // Without `-s`, only macOS follows a source that is a link.
            "ln" if !flags.contains('s') => return None,
            _ => {}
        }
        // A clone would take the place of the old file, and would have its source's times.
        let own = (self.name == "cp").then(|| "--reflink=never".to_owned());
        let flags = (!flags.is_empty()).then(|| format!("-{flags}"));
        Some(own.into_iter().chain(flags).chain(["--".to_owned()]).chain(operands).collect())
    }

    /// Gives the exit code. `None` if the tool has not started.
    pub fn run(&self, arguments: Vec<String>) -> Option<u8> {
        uucore::locale::setup_localization(self.name).ok()?;
        let words: Vec<OsString> = [self.name.to_owned()].into_iter().chain(arguments).map(Into::into).collect();
        let code = (self.main)(words.into_iter());
        Some(if std::io::stdout().flush().is_err() && code == 0 { 1 } else { code as u8 })
    }
}

/// To macOS `-r` is `-RL`, `-a` keeps no hard links, and a source that ends in a slash stands for what is in the folder.
fn for_cp(flags: &str, operands: &mut [String]) -> Option<String> {
    let chooses_links = flags.chars().filter(|flag| "aLPr".contains(*flag)).count();
    if chooses_links > 1 || (flags.contains('r') && flags.contains('R')) {
        return None;
    }
    let (_, sources) = operands.split_last_mut()?;
    for source in sources.iter_mut().filter(|source| source.ends_with('/')) {
        source.push('.');
    }
    Some(flags.replace('r', "RL").replace('a', "RPp"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_line_is_translated_only_where_its_meaning_on_macos_is_known() {
        for (line, translated) in [
            ("rm -rf dist", Some("-rf -- dist")),
            ("rm dist -r", Some("-- dist -r")),
            ("rm -r -- -f", Some("-r -- -f")),
            ("rm --recursive dist", None),
            ("rm -rv dist", None),
            ("cp -a src dist", Some("--reflink=never -RPp -- src dist")),
            ("cp -R src/ dist/", Some("--reflink=never -R -- src/. dist/")),
            ("cp -r src dist", Some("--reflink=never -RL -- src dist")),
            ("cp -rP src dist", None),
            ("cp -n a b", None),
            ("cat a - b", Some("-- a - b")),
            ("touch -", None),
            ("chmod +x a", Some("-- +x a")),
            ("chmod -w a", None),
            ("chmod +a rule a", None),
            ("ln -sfn a b", Some("-sfn -- a b")),
            ("ln a b", None),
            ("env -i A=1 node -v", Some("-i -- A=1 node -v")),
            ("env -S node", None),
        ] {
            let words: Vec<OsString> = line.split(' ').map(Into::into).collect();
            let tool = TOOLS.iter().find(|tool| words[0] == tool.name).unwrap();
            let got = tool.translate(&words[1..], |_, _| true).map(|words| words.join(" "));
            assert_eq!(got.as_deref(), translated, "{line}");
        }
    }
}
