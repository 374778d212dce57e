//! What a shell has been asked to run, if brush can be trusted with it.

use std::ffi::OsString;

use regex_lite::Regex;

/// Background jobs, signals, a process's own limits and descriptors, and code that cannot be seen from here. A match
/// in a quoted string only costs the task its cache entry.
const NEEDS_PROCESSES: &str = concat!(
    r"(^|[^&<>])&([^&>]|$)|\$[!$]|[<>]&[3-9]|\(\s*exec\b",
    r"|(^|[\n;&|({`]|\b(if|then|else|do))\s*(trap|wait|kill|jobs|ulimit|umask|eval|source|\.)(\s|;|$)",
);
/// A compound command that writes to a pipe, or a function that may. brush would wait for it before it starts the
/// reader. The launchers that package managers write pass one short line.
const MAY_FILL_A_PIPE: &str = r"(?s)(\b(done|fi|esac)|[})])\s*(\d?[<>]\S*\s*)*\|[^|]|(\(\)|\bfunction\s).*[^|]\|[^|]";

/// How pnpm signs the launchers that it writes, wherever they are.
const LAUNCHER_MARK: &str = "\n# cmd-shim-target=";

pub struct Invocation {
    /// Whether the shell was started as `bash`, and not as `sh`.
    pub is_bash: bool,
    /// The letters of the options.
    pub options: String,
    /// `$0`.
    pub name: String,
    pub script: String,
    pub arguments: Vec<String>,
}

impl Invocation {
    /// Takes `[-eu] -c SCRIPT [NAME ARGUMENT...]` and `[-eu] FILE [ARGUMENT...]`, for the shell of this name.
    pub fn parse(shell: &str, words: &[OsString]) -> Option<Self> {
        // bash first runs the file that this variable names.
        let is_bash = shell == "bash" && std::env::var_os("BASH_ENV").is_none();
        (is_bash || shell == "sh").then_some(())?;
        std::env::vars_os().all(|(name, value)| name.to_str().and(value.to_str()).is_some()).then_some(())?;
        let words: Option<Vec<String>> = words.iter().map(|word| word.to_str().map(str::to_owned)).collect();
        let (mut words, mut options) = (words?.into_iter().peekable(), String::new());
        while let Some(word) = words.next_if(|word| word.starts_with(['-', '+'])) {
            options += word.strip_prefix('-').filter(|letters| letters.chars().all(|it| "ceu".contains(it)))?;
        }
        let first = words.next()?;
        let (script, name) = if options.contains('c') {
            (first, words.next().unwrap_or_else(|| shell.into()))
        } else {
            // A pipe could not be read again by the system's shell.
            std::fs::metadata(&first).ok().filter(|file| file.is_file())?;
            (std::fs::read_to_string(&first).ok()?, first)
        };
        let code: Vec<&str> = script.lines().filter(|line| !line.trim_start().starts_with('#')).collect();
        let lacks = |pattern| Regex::new(pattern).is_ok_and(|pattern| !pattern.is_match(&code.join("\n")));
        let is_launcher = name.contains("node_modules/.bin/") || script.contains(LAUNCHER_MARK);
        let is_safe = lacks(NEEDS_PROCESSES) && (is_launcher || lacks(MAY_FILL_A_PIPE));
        is_safe.then(|| Self { is_bash, options, name, script, arguments: words.collect() })
    }
}
