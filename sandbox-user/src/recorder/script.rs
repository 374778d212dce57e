//! Finds the script that Node or a shell was started with, and what a package manager is to do, from a command line.

use std::path::Path;

use bstr::ByteSlice;
use rage_model::{AbsolutePath, Verb};

/// A program that a process has just started to run.
pub(crate) struct Image<'a> {
    /// The executable file, as an absolute path with no links.
    pub program: &'a [u8],
    pub cwd: &'a [u8],
    /// From the second on. They may hold secrets, so only the script and the verb among them are kept.
    pub arguments: &'a [&'a [u8]],
}

/// Node's options whose value may follow as a word of its own.
#[rustfmt::skip]
const WITH_VALUE: &[&str] = &[
    "-C", "-r", "--conditions", "--cpu-prof-dir", "--diagnostic-dir", "--disable-proto", "--disable-warning",
    "--dns-result-order", "--env-file", "--env-file-if-exists", "--experimental-config-file", "--experimental-loader",
    "--icu-data-dir", "--import", "--input-type", "--inspect-port", "--loader", "--localstorage-file",
    "--max-http-header-size", "--openssl-config", "--redirect-warnings", "--require", "--title", "--unhandled-rejections",
    "--watch-path",
];
/// With one of these, Node runs no file that it is given.
const WITHOUT_SCRIPT: &[&str] = &["-", "-c", "-e", "-p", "-pe", "--check", "--eval", "--print", "--run", "--test"];

/// The absolute path of the script, with no links. `None` for any other program.
pub fn script_of(image: &Image) -> Option<AbsolutePath> {
    let script = match image.program.rsplit_str("/").next()? {
        b"node" | b"nodejs" => script_among(image.arguments)?,
        // A `#!` line puts the script first. After an option, what follows may be commands.
        b"sh" | b"dash" | b"bash" | b"zsh" => image.arguments.first().filter(|it| !it.starts_with(b"-"))?,
        _ => return None,
    };
    let path = Path::new("/").join(rage_model::os_path(image.cwd)).join(rage_model::os_path(script));
    // Node also finds `bin/tool.js` for `bin/tool`, and a file inside one of Yarn's archives.
    let beside = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    let real = path.canonicalize().ok().or_else(beside).unwrap_or_else(|| path.clone());
    Some(real.into())
}

/// `None` also where an option such as `--filter` may lead to other packages.
pub fn verb_of(image: &Image) -> Option<Verb> {
    let mut words = image.arguments;
    if matches!(image.program.rsplit_str("/").next()?, b"node" | b"nodejs") {
        let Some(script) = script_among(words) else {
            return words.iter().any(|word| word.split_str("=").next() == Some(b"--run")).then_some(Verb::NodeRun);
        };
        words = &words[words.iter().position(|word| *word == script)? + 1..];
    }
    let is_quiet = |word: &&[u8]| matches!(*word, b"--silent" | b"-s" | b"--if-present");
    let mut words = words.iter().copied().filter(|word| !is_quiet(word));
    match (words.next()?, words.next()) {
        (b"run" | b"run-script" | b"exec", Some(name)) if !name.starts_with(b"-") => Some(Verb::Run),
        (b"pack", _) => Some(Verb::Pack),
        _ => None,
    }
}

fn script_among<'a>(arguments: &[&'a [u8]]) -> Option<&'a [u8]> {
    let mut words = arguments.iter().copied();
    loop {
        let word = words.next()?;
        let is_in = |list: &[&str], word: &[u8]| list.iter().any(|option| option.as_bytes() == word);
        match word {
            b"--" => return words.next(),
            _ if is_in(WITHOUT_SCRIPT, word.split_str("=").next()?) => return None,
            _ if is_in(WITH_VALUE, word) => _ = words.next(),
            [b'-', ..] => {}
            script => return Some(script),
        }
    }
}

#[cfg(test)]
mod tests {
    use rage_model::Verb;

    #[test]
    fn the_verb_is_the_first_word_after_the_script() {
        for (line, verb) in [
            ("node --no-warnings pnpm.cjs run build --watch", Some(Verb::Run)),
            ("pnpm --silent run --if-present build", Some(Verb::Run)),
            ("pnpm exec tsc", Some(Verb::Run)),
            ("node pnpm.cjs pack --json", Some(Verb::Pack)),
            ("node --run=build", Some(Verb::NodeRun)),
            ("pnpm run -r build", None),
            ("pnpm --filter a run build", None),
            ("pnpm publish run build", None),
            ("pnpm run", None),
            ("node run", None),
        ] {
            let words: Vec<&[u8]> = line.split(' ').map(str::as_bytes).collect();
            let image = super::Image { program: words[0], cwd: b"/", arguments: &words[1..] };
            assert_eq!(super::verb_of(&image), verb, "{line}");
        }
    }

    #[test]
    fn the_script_is_the_first_word_that_belongs_to_no_option() {
        for (line, script) in [
            ("a.js b.js", Some("a.js")),
            ("--require b.js --import=c.js --no-warnings a.js -e", Some("a.js")),
            ("-- -a.js", Some("-a.js")),
            ("-e require('a.js') b.js", None),
            ("--eval=1 b.js", None),
            ("--test a.js", None),
            ("-r a.js", None),
        ] {
            let words: Vec<&[u8]> = line.split(' ').map(str::as_bytes).collect();
            assert_eq!(super::script_among(&words), script.map(str::as_bytes), "{line}");
        }
    }
}
