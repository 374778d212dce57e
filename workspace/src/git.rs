//! What git says about the workspace's files. Paths are relative to the workspace's root.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use bstr::{BString, ByteSlice};
use rage_system::fs::{canonicalize, with_slashes};

use crate::Error;

/// A command that finds the repository from `folder`, even inside a hook, whose variables would name another work tree.
fn command(folder: &Path) -> Command {
    let mut command = Command::new("git");
    if folder.ancestors().any(|above| above.join(".git").exists()) {
        for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
            command.env_remove(name);
        }
    }
    command.current_dir(folder).stdin(Stdio::null());
    command
}

/// What a git command prints.
pub fn git(root: &Path, arguments: &[&str]) -> Result<Vec<u8>, Error> {
    let output = command(root).args(arguments).output();
    let output = output.map_err(|error| Error::Git(format!("cannot start git: {error}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let cause = said.lines().next().unwrap_or("it found nothing in common; is the clone shallow?");
    Err(Error::Git(format!("`git {}` failed: {}", arguments[0], cause.trim_start_matches("fatal: "))))
}

pub(crate) fn paths(root: &Path, arguments: &[&str]) -> Result<BTreeSet<BString>, Error> {
    Ok(git(root, arguments)?.split_str("\0").filter(|path| !path.is_empty()).map(BString::from).collect())
}

/// The index of the repository that holds `root`, as an absolute path. It starts no git.
pub fn index_file(root: &Path) -> Option<PathBuf> {
    let marker = root.ancestors().map(|folder| folder.join(".git")).find(|marker| marker.exists())?;
    // In a linked worktree or a submodule, `.git` is a file that names the folder.
    let named =
        std::fs::read_to_string(&marker).ok().and_then(|text| Some(text.strip_prefix("gitdir:")?.trim().to_owned()));
    canonicalize(named.map_or(marker.clone(), |folder| marker.with_file_name("").join(folder)).join("index")).ok()
}

/// The files that are committed or staged. None outside a repository.
pub fn tracked_files(root: &Path) -> BTreeSet<BString> {
    let is_repository = root.ancestors().any(|folder| folder.join(".git").exists());
    is_repository.then(|| paths(root, &["ls-files", "-z"]).ok()).flatten().unwrap_or_default()
}

/// The same for the repository that holds `folder`. `None` if git fails.
pub(crate) fn index_of_repository(folder: &Path) -> Option<BTreeSet<BString>> {
    paths(folder, &["ls-files", "-z"]).ok()
}

/// The files and links that are tracked or not ignored, with or without a repository.
pub fn source_files(root: &Path) -> BTreeSet<BString> {
    let mut walk = ignore::WalkBuilder::new(root);
    walk.hidden(false).ignore(false).require_git(false);
    walk.filter_entry(|entry| entry.file_name() != ".git" && entry.file_name() != "node_modules");
    let files = walk.build().flatten().filter(|entry| entry.file_type().is_some_and(|kind| !kind.is_dir()));
    let relative = files.filter_map(|entry| Some(with_slashes(entry.path().strip_prefix(root).ok()?)));
    relative.chain(tracked_files(root)).collect()
}
