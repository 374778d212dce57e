//! What has changed since a commit, and which commit a branch or a CI job is to be compared with.

use std::{collections::BTreeMap, path::Path};

use bstr::{BString, ByteSlice};
use serde_json::Value;

use crate::{
    Error, NX_FILE,
    git::{git, paths},
    read_json,
};

const DEFAULT_BRANCHES: [&str; 5] = ["origin/HEAD", "origin/main", "origin/master", "main", "master"];

/// The answer to what has changed.
pub enum Changes {
    /// These files have.
    Files(Diff),
    /// There is nothing to compare with, for this reason. Anything may have changed.
    Unknown(String),
}

/// The files that differ from an earlier commit.
pub struct Diff {
    /// What they were compared with, as the user would name it.
    pub base: String,
    /// By their paths relative to the root. A submodule stands for all that is in it.
    pub files: BTreeMap<BString, FileChange>,
    /// The earlier commit.
    pub(crate) from: String,
    /// The later commit, if the comparison was not with the files on disk.
    pub(crate) to: Option<String>,
}

/// What happened to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileChange {
    /// It has other content, so its folder lists as before.
    Edited,
    /// It was added or removed, or became another kind of file.
    AddedOrRemoved,
}

/// The files that `git diff` names for these revisions.
fn differing(root: &Path, revisions: &[&str]) -> Result<BTreeMap<BString, FileChange>, Error> {
    let compare = ["diff", "-z", "--name-status", "--no-renames", "--relative", "--ignore-submodules=none"];
    let listed = git(root, &[&compare[..], &["--end-of-options"], revisions, &["--"]].concat())?;
    let fields: Vec<&[u8]> = listed.split_str("\0").collect();
    let change = |status: &[u8]| if status == b"M" { FileChange::Edited } else { FileChange::AddedOrRemoved };
    Ok(fields.as_chunks().0.iter().map(|[status, path]| (BString::from(*path), change(status))).collect())
}

fn untracked(root: &Path) -> Result<Vec<(BString, FileChange)>, Error> {
    let files = paths(root, &["ls-files", "-z", "--others", "--exclude-standard"])?;
    Ok(files.into_iter().map(|path| (path, FileChange::AddedOrRemoved)).collect())
}

impl Diff {
    /// `revision` is one commit, `from..to`, or `from...to` for the changes since `to` left `from`.
    fn of(root: &Path, revision: &str) -> Result<Self, Error> {
        let or_head = |name: &str| if name.is_empty() { "HEAD" } else { name }.to_owned();
        let (from, to) = match (revision.split_once("..."), revision.split_once("..")) {
            (Some((from, to)), _) => {
                let fork = git(root, &["merge-base", "--end-of-options", &or_head(from), &or_head(to)])?;
                (fork.to_str_lossy().trim().to_owned(), to)
            }
            (_, Some((from, to))) => (or_head(from), to),
            _ => (revision.to_owned(), ""),
        };
        let to = (!to.is_empty()).then(|| to.to_owned());
        let files = differing(root, &[Some(from.as_str()), to.as_deref()].into_iter().flatten().collect::<Vec<_>>())?;
        Ok(Self { base: revision.to_owned(), files, from, to })
    }

    fn add(&mut self, files: impl IntoIterator<Item = (BString, FileChange)>) {
        for (path, change) in files {
            self.files.entry(path).or_insert(change);
        }
        self.files.retain(|path, _| !path.split_str("/").any(|name| name == b"node_modules"));
    }
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// CI systems give zeros where there was no commit before.
fn commit_id(text: &str) -> Option<String> {
    text.contains(|digit| digit != '0').then(|| text.to_owned())
}

fn is_shallow(root: &Path) -> bool {
    git(root, &["rev-parse", "--is-shallow-repository"]).is_ok_and(|answer| answer.starts_with(b"true"))
}

/// The names that the base may go by, if the environment says what it is.
fn given_base() -> Option<Vec<String>> {
    let branch = |name: String| vec![format!("origin/{name}"), name];
    let of_event = || {
        let event: Value = serde_json::from_slice(&std::fs::read(variable("GITHUB_EVENT_PATH")?).ok()?).ok()?;
        commit_id(event["merge_group"]["base_sha"].as_str().or(event["before"].as_str())?)
    };
    let of_gitlab =
        || variable("CI_MERGE_REQUEST_DIFF_BASE_SHA").or_else(|| commit_id(&variable("CI_COMMIT_BEFORE_SHA")?));
    let chosen = variable("TURBO_SCM_BASE").or_else(|| variable("NX_BASE"));
    chosen
        .map(|name| branch(name).into_iter().rev().collect())
        .or_else(|| variable("GITHUB_BASE_REF").map(branch))
        .or_else(|| of_event().or_else(of_gitlab).map(|commit| vec![commit]))
}

/// The names that the default branch may go by. `nx.json` can say which branch that is.
fn default_branches(root: &Path) -> Vec<String> {
    let nx: Value = read_json(&root.join(NX_FILE)).unwrap_or_default();
    match nx["defaultBase"].as_str().or(nx["affected"]["defaultBase"].as_str()) {
        Some(name) => vec![format!("origin/{name}"), name.to_owned()],
        None => DEFAULT_BRANCHES.map(String::from).into(),
    }
}

impl Changes {
    /// The files that differ across a range, or else from a commit, then with those that are new and not ignored.
    pub fn since(root: &Path, revision: &str) -> Result<Self, Error> {
        // Outside a repository, `git diff` would answer with its usage.
        let untracked = untracked(root)?;
        let mut diff = match Diff::of(root, revision) {
            Ok(diff) => diff,
            Err(_) if is_shallow(root) => return Ok(Self::Unknown(format!("this shallow clone lacks {revision}"))),
            Err(error) => return Err(error),
        };
        diff.add(if diff.to.is_none() { untracked } else { Vec::new() });
        Ok(Self::Files(diff))
    }

    /// The changes since this branch left `typed`, or else what the CI job says, or else the default branch.
    pub fn on_branch(root: &Path, typed: Option<&str>) -> Result<Self, Error> {
        let current = git(root, &["rev-parse", "HEAD"])?;
        let head = variable("TURBO_SCM_HEAD").or_else(|| variable("NX_HEAD")).filter(|head| head != "HEAD");
        let fork = |base: &str| git(root, &["merge-base", "--end-of-options", base, head.as_deref().unwrap_or("HEAD")]);
        if let Some(base) = typed.filter(|_| !is_shallow(root)) {
            fork(base)?;
        }
        let given = typed.map(|base| vec![base.to_owned()]).or_else(given_base);
        let candidates = given.clone().unwrap_or_else(|| default_branches(root));
        let Some((base, commit)) = candidates.iter().find_map(|base| Some((base, fork(base).ok()?))) else {
            let advice = if is_shallow(root) { ", as the clone is shallow" } else { "" };
            return Ok(Self::Unknown(format!("this branch shares no commit with {}{advice}", candidates.join(" or "))));
        };
        if given.is_none() && commit == current && variable("CI").is_some_and(|ci| ci != "false" && ci != "0") {
            return Ok(Self::Unknown(format!("this CI job is on {base} itself, and names no earlier commit")));
        }
        let range = head.map(|head| format!("..{head}")).unwrap_or_default();
        let mut changes = Self::since(root, &format!("{}{range}", commit.to_str_lossy().trim()))?;
        if let Self::Files(diff) = &mut changes {
            diff.base.clone_from(base);
            if diff.to.is_some() {
                // Whichever commit is named as the head, the tasks run on the files that are on disk.
                diff.add(differing(root, &["HEAD"])?.into_iter().chain(untracked(root)?));
            }
        }
        Ok(changes)
    }
}
