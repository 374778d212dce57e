//! How a program is found by its name, and what it needs to start.

use std::{
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
    process::Command,
};

/// What stands between the folders of `PATH`.
pub const PATH_SEPARATOR: &str = ":";

/// Whether `Path` and `PATH` are one variable.
pub const NAMES_IGNORE_CASE: bool = false;

/// The variables without which programs do not work on this system, apart from those that every system has.
pub const SYSTEM_VARIABLES: &[&str] = &[];

/// This process's variables.
pub fn variables() -> Vec<(OsString, OsString)> {
    std::env::vars_os().collect()
}

/// What npm, pnpm and Yarn 1 run scripts with.
pub fn default_shell() -> PathBuf {
    "/bin/sh".into()
}

/// The file that a program's name stands for in one folder of `PATH`.
pub fn find_in(folder: &Path, name: &str) -> Option<PathBuf> {
    Some(folder.join(name)).filter(|file| file.is_file())
}

/// The file that holds a program's code, behind the link or shim that a package manager made for it.
pub fn real_file(program: &Path) -> Option<PathBuf> {
    program.canonicalize().ok()
}

/// A command for a program that may be a package's, such as `pnpm`.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    Command::new(program)
}

pub(crate) fn add_verbatim(command: &mut Command, text: &str) {
    command.arg(text);
}
