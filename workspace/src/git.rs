//! What git says about the workspace's files. Paths are relative to the workspace's root.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use bstr::{BString, ByteSlice};

use crate::Error;

const DEFAULT_BRANCHES: [&str; 5] = ["origin/HEAD", "origin/main", "origin/master", "main", "master"];

fn git(root: &Path, arguments: &[&str]) -> Result<Vec<u8>, Error> {
    let output = Command::new("git").args(arguments).current_dir(root).stdin(Stdio::null()).output();
    let output = output.map_err(|error| Error::Git(format!("cannot start git: {error}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let cause = said.lines().next().unwrap_or("it found nothing in common; is the clone shallow?");
    Err(Error::Git(format!("`git {}` failed: {}", arguments[0], cause.trim_start_matches("fatal: "))))
}

fn paths(root: &Path, arguments: &[&str]) -> Result<BTreeSet<BString>, Error> {
    Ok(git(root, arguments)?.split_str("\0").filter(|path| !path.is_empty()).map(BString::from).collect())
}

/// The index of the repository that holds `root`, as an absolute path. It starts no git.
pub fn index_file(root: &Path) -> Option<PathBuf> {
    let marker = root.ancestors().map(|folder| folder.join(".git")).find(|marker| marker.exists())?;
    // In a linked worktree or a submodule, `.git` is a file that names the folder.
    let named =
        std::fs::read_to_string(&marker).ok().and_then(|text| Some(text.strip_prefix("gitdir:")?.trim().to_owned()));
    named.map_or(marker.clone(), |folder| marker.with_file_name("").join(folder)).join("index").canonicalize().ok()
}

/// The files that are committed or staged. None outside a repository.
pub fn tracked_files(root: &Path) -> BTreeSet<BString> {
    let is_repository = root.ancestors().any(|folder| folder.join(".git").exists());
    is_repository.then(|| paths(root, &["ls-files", "-z"]).ok()).flatten().unwrap_or_default()
}

/// The same for the repository that holds `folder`, even inside a hook, whose variables name another. `None` if git fails.
pub(crate) fn index_of_repository(folder: &Path) -> Option<BTreeSet<BString>> {
    let mut command = Command::new("git");
    for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
        command.env_remove(name);
    }
    let output = command.args(["ls-files", "-z"]).current_dir(folder).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| output.stdout.split_str("\0").map(BString::from).collect())
}

/// The files that differ from a commit, or across a range, with those that are new and not ignored.
pub fn changed_since(root: &Path, revision: &str) -> Result<BTreeSet<BString>, Error> {
    // Outside a repository, `git diff` would answer with its usage.
    let mut changed = paths(root, &["ls-files", "-z", "--others", "--exclude-standard"])?;
    let compare = ["diff", "-z", "--name-only", "--no-renames", "--relative", "--end-of-options", revision, "--"];
    changed.extend(paths(root, &compare)?);
    changed.retain(|path| !path.split_str("/").any(|name| name == b"node_modules"));
    Ok(changed)
}

/// The files that have changed since this branch left `base`, or else the default branch.
pub fn changed_on_branch(root: &Path, base: Option<&str>) -> Result<BTreeSet<BString>, Error> {
    let fork = |base: &str| git(root, &["merge-base", "--end-of-options", base, "HEAD"]);
    let commit = match base {
        Some(base) => fork(base)?,
        None => {
            git(root, &["rev-parse", "HEAD"])?;
            let target = std::env::var("GITHUB_BASE_REF").ok().filter(|name| !name.is_empty());
            let candidates =
                target.map_or(DEFAULT_BRANCHES.map(String::from).into(), |name| vec![format!("origin/{name}")]);
            let found = candidates.iter().find_map(|branch| fork(branch).ok());
            found.ok_or_else(|| {
                Error::Git(format!(
                    "this branch shares no commit with {}; fetch it, or pass --since",
                    candidates.join(", ")
                ))
            })?
        }
    };
    changed_since(root, commit.to_str_lossy().trim())
}

/// The files and links that are tracked or not ignored, with or without a repository.
pub fn source_files(root: &Path) -> BTreeSet<BString> {
    let mut walk = ignore::WalkBuilder::new(root);
    walk.hidden(false).ignore(false).require_git(false);
    walk.filter_entry(|entry| entry.file_name() != ".git" && entry.file_name() != "node_modules");
    let files = walk.build().flatten().filter(|entry| entry.file_type().is_some_and(|kind| !kind.is_dir()));
    let relative =
        files.filter_map(|entry| Some(entry.path().strip_prefix(root).ok()?.as_os_str().as_encoded_bytes().into()));
    relative.chain(tracked_files(root)).collect()
}
