//! Decides how a program is started, so that it is traced if it can be, and works either way.

use std::{
    ffi::{OsStr, OsString},
    fs::File,
    os::unix::{ffi::OsStrExt, fs::PermissionsExt},
    path::{Path, PathBuf},
};

use bstr::ByteSlice;
use nix::unistd::{AccessFlags, access};
use rage_script::Script;

use super::macho;

/// On macOS, a program that uses this crate must act as the system's `/bin/cp` when it is started as `rage-as:/bin/cp`.
pub const STAND_IN: &str = "rage-as:";
/// The tools that have stand-ins, as the shells do.
pub const BUILT_IN: [&str; 12] =
    ["cat", "chmod", "cp", "env", "ln", "mkdir", "mv", "readlink", "rm", "rmdir", "tee", "touch"];

const PROTECTED: &str = if cfg!(target_os = "macos") { "/bin:/sbin:/usr/bin:/usr/sbin:/usr/libexec" } else { "" };
/// Tools that use no file and start nothing, so that they need no tracing.
const FILELESS: [&str; 10] =
    ["basename", "dirname", "expr", "false", "printenv", "seq", "sleep", "tr", "true", "uname"];
/// How the launchers that pnpm and Yarn write call `sed`, which then uses no file either.
const LAUNCHER_SED: [&str; 2] = ["-e", r"s,\\,/,g"];
/// The kernel gives up on a longer chain of `#!` lines.
const DEPTH_LIMIT: usize = 4;

/// A program that a process is about to start.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub cwd: &'a Path,
    /// As the process spelled it.
    pub program: &'a Path,
    /// Its `PATH`, and its arguments from the second on, where they are known.
    pub context: Option<(&'a OsStr, &'a [OsString])>,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Launch {
    /// It gets the library. The words, if any, are the file to start instead, and what replaces the first argument.
    Traced(Vec<OsString>),
    /// It is started as it is, and nothing is missed by that.
    Fileless,
    /// It is started as it is, for this reason.
    Untraced(String),
}

pub struct Launcher {
    pub protected: Vec<PathBuf>,
    /// The program that stands in for the system's shells and for the [`BUILT_IN`] tools.
    pub stand_in: Option<PathBuf>,
    /// The processors that the library has an image for.
    pub processors: Vec<u32>,
}

fn is_runnable(file: &Path) -> bool {
    access(file, AccessFlags::X_OK).is_ok() && file.is_file()
}

/// The first program of a name in a search path. Each place that is tried is added to `tried`.
pub fn search(name: &OsStr, search_path: &OsStr, cwd: &Path, tried: &mut Vec<PathBuf>) -> Option<PathBuf> {
    let folders = if name.as_bytes().contains(&b'/') { OsStr::new("") } else { search_path };
    let candidates = std::env::split_paths(folders).map(|folder| folder.join(name));
    candidates.inspect(|file| tried.push(cwd.join(file))).find(|file| is_runnable(&cwd.join(file)))
}

/// The words of a script that is one command with nothing for a shell to expand.
pub fn plain_command(script: &OsStr) -> Option<Vec<OsString>> {
    let script = Script::parse(script.to_str()?);
    let command = script.single().filter(|command| command.needs_no_shell())?;
    Some(command.words.iter().map(|word| OsString::from(&word.text)).collect())
}

impl Launcher {
    pub fn new(library: &[u8]) -> Self {
        // These let the same decisions be tested where nothing is protected.
        let for_tests = |name| std::env::var_os(name).filter(|_| cfg!(debug_assertions));
        let protected = for_tests("RAGE_TEST_PROTECTED").unwrap_or_else(|| PROTECTED.into());
        let own_shell = || std::env::current_exe().ok().filter(|_| cfg!(target_os = "macos"));
        Self {
            protected: std::env::split_paths(&protected).filter(|folder| folder.is_absolute()).collect(),
            stand_in: for_tests("RAGE_TEST_SHELL").map(PathBuf::from).or_else(own_shell),
            processors: macho::images(library).into_iter().map(|(processor, _)| processor).collect(),
        }
    }

    pub fn is_protected(&self, file: &Path) -> bool {
        self.protected.iter().any(|folder| file.starts_with(folder))
    }

    /// The programs that a search for an interpreter tries are added to `tried`, as no process will do that itself.
    pub fn decide(&self, request: Request, tried: &mut Vec<PathBuf>) -> Launch {
        self.decide_at(request, tried, 0)
    }

    fn decide_at(&self, request: Request, tried: &mut Vec<PathBuf>, depth: usize) -> Launch {
        let name = request.program.file_name().unwrap_or_default().display();
        let untraced = |why: &dyn std::fmt::Display| Launch::Untraced(format!("{name} {why}"));
        if request.program.as_os_str() == "/bin/sh"
            && let Some(launch) = self.stand_in_for(request.program)
        {
            return launch;
        }
        // If there is nothing to run, the call fails by itself.
        let Some(file) = request.cwd.join(request.program).canonicalize().ok().filter(|file| is_runnable(file)) else {
            return Launch::Traced(Vec::new());
        };
        if file.metadata().is_ok_and(|file| file.permissions().mode() & 0o6000 != 0) {
            return untraced(&"is setuid or setgid");
        }
        // SAFETY: it is only read, for a moment. A program that is cut short just then ends rage, as it would itself.
        let Ok(content) = File::open(&file).and_then(|file| unsafe { memmap2::Mmap::map(&file) }) else {
            return untraced(&"cannot be read");
        };
        if let Some(line) = content.strip_prefix(b"#!").and_then(|rest| rest.lines().next()) {
            return match depth {
                DEPTH_LIMIT => untraced(&"has too many interpreters"),
                _ => self.for_script(request, line, tried, depth + 1),
            };
        }
        if !self.is_protected(&file) {
            return macho::obstacle(&content, &self.processors).map_or(Launch::Traced(Vec::new()), |it| untraced(&it));
        }
        let is_launchers = file.ends_with("sed") && request.context.is_some_and(|(_, words)| words == LAUNCHER_SED);
        if is_launchers || FILELESS.iter().any(|name| file.ends_with(name)) {
            return Launch::Fileless;
        }
        // Bun runs each script with `bash -c`. A file of bash is left to the system's, which is of another age than brush.
        let is_bash_command = file.ends_with("bash")
            && request.context.is_some_and(|(_, words)| words.first().is_some_and(|it| it == "-c"));
        // A stand-in that is in doubt hands over to the system's program by a path with two slashes.
        let has_stand_in = (is_bash_command || BUILT_IN.iter().any(|name| file.ends_with(name)))
            && !request.program.as_os_str().as_bytes().starts_with(b"//");
        self.stand_in_for(&file).filter(|_| has_stand_in).unwrap_or_else(|| untraced(&"is a program of the system"))
    }

    fn stand_in_for(&self, program: &Path) -> Option<Launch> {
        let name = [STAND_IN.as_ref(), program.as_os_str()].into_iter().collect();
        Some(Launch::Traced(vec![self.stand_in.clone()?.into(), name]))
    }

    fn for_script(&self, script: Request, line: &[u8], tried: &mut Vec<PathBuf>, depth: usize) -> Launch {
        // macOS gives each word of the line as an argument of its own.
        let mut words: Vec<OsString> = line.fields().map(|word| OsStr::from_bytes(word).into()).collect();
        let Some(mut interpreter) = words.first().map(PathBuf::from) else { return Launch::Traced(Vec::new()) };
        let mut skips_env = false;
        if let (Some((search_path, _)), [env, name, ..]) = (script.context, &words[..])
            && env == "/usr/bin/env"
            && self.is_protected(&interpreter)
            && !name.as_bytes().starts_with(b"-")
            && !name.as_bytes().contains(&b'=')
            && let Some(found) = search(name, search_path, script.cwd, tried)
        {
            (interpreter, skips_env) = (found, true);
            words.remove(0);
        }
        // The interpreter gets the script as an argument, so it is never taken to use no file.
        let context = script.context.map(|(search_path, _)| (search_path, &[][..]));
        match self.decide_at(Request { program: &interpreter, context, ..script }, tried, depth) {
            Launch::Traced(mut line) if skips_env || !line.is_empty() => {
                if line.is_empty() {
                    line.push(interpreter.into());
                }
                let is_renamed = line.len() > 1;
                line.extend(words.into_iter().skip(is_renamed.into()).chain([script.program.into()]));
                Launch::Traced(line)
            }
            other => other,
        }
    }
}
