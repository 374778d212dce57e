//! Copies of the system's simple tools. System Integrity Protection drops inserted libraries from the originals.

use std::{
    fs, io,
    os::unix::{fs::PermissionsExt, process::ExitStatusExt},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use foldhash::HashMap;
use parking_lot::Mutex;

use super::macho;

/// These need no entitlement, and load no code of their own.
#[rustfmt::skip]
pub const SIMPLE_TOOLS: [&str; 30] = [
    "awk", "cat", "chmod", "cmp", "cp", "cut", "diff", "echo", "env", "find", "grep", "head", "ln", "ls", "mkdir", "mktemp",
    "mv", "pwd", "readlink", "realpath", "rm", "rmdir", "sed", "sort", "tail", "tee", "touch", "uniq", "wc", "xargs",
];

pub struct Copies {
    /// A copy lies at this path followed by the original's.
    dir: PathBuf,
    /// Why a copy could not be made. The next run tries again.
    failures: Mutex<HashMap<PathBuf, String>>,
}

/// Writes a file whole, with `finish` applied, before it appears.
pub fn place(path: &Path, content: &[u8], finish: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let temporary = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
    fs::write(&temporary, content)?;
    fs::set_permissions(&temporary, PermissionsExt::from_mode(0o700))?;
    finish(&temporary)?;
    Ok(temporary.persist(path)?)
}

impl Copies {
    pub fn new(dir: &Path) -> Self {
        // An update of the system replaces them all.
        let system = nix::sys::utsname::uname()
            .map(|names| blake3::hash(names.version().as_encoded_bytes()).to_string())
            .unwrap_or_default();
        Self { dir: dir.join(format!("tools-{system:.16}")), failures: Mutex::default() }
    }

    /// The copy of a protected program, made if need be, or the end of a sentence that says why there is none.
    pub fn of(&self, program: &Path) -> Result<PathBuf, String> {
        if !SIMPLE_TOOLS.iter().any(|name| program.ends_with(name)) {
            return Err("is a program of the system".into());
        }
        let copy = self.dir.join(program.strip_prefix("/").unwrap_or(program));
        let mut failures = self.failures.lock();
        if !failures.contains_key(program)
            && !copy.exists()
            && let Err(error) = make(program, &copy)
        {
            failures.insert(program.into(), format!("is a program of the system, and its copy failed: {error}"));
        }
        failures.get(program).cloned().map_or(Ok(copy), Err)
    }
}

fn quietly(command: &mut Command) -> io::Result<std::process::ExitStatus> {
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status()
}

fn make(program: &Path, copy: &Path) -> io::Result<()> {
    let mut content = fs::read(program)?;
    if cfg!(all(target_os = "macos", target_arch = "aarch64")) {
        content = macho::as_plain_arm64(&content).ok_or(io::ErrorKind::InvalidData)?;
    }
    place(copy, &content, |file| {
        let sign = || quietly(Command::new("/usr/bin/codesign").args(["--force", "--sign", "-"]).arg(file));
        if cfg!(target_os = "macos") && !sign()?.success() {
            return Err(io::Error::other("codesign refused it"));
        }
        // Each of the tools answers an unknown option with a message. The system would end a bad copy by a signal.
        let signal = quietly(Command::new(file).arg("-%").current_dir("/"))?.signal();
        signal.map_or(Ok(()), |signal| Err(io::Error::other(format!("signal {signal} ended it"))))
    })
}
