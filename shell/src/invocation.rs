//! What a shell has been asked to run, if brush can be trusted with it.

use std::ffi::OsString;

/// The lines by which the launchers that package managers write are known: pnpm 11's, and the older ones.
const LAUNCHER_MARKS: [&str; 2] = ["\n# cmd-shim-target=", "#!/bin/sh\nbasedir=$(dirname \"$(echo \"$0\" | sed -e "];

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
        let is_safe = LAUNCHER_MARKS.iter().any(|mark| script.contains(mark)) || rage_script::is_plain(&script);
        is_safe.then(|| Self { is_bash, options, name, script, arguments: words.collect() })
    }
}
