//! What has changed since a commit, and which commit a branch or a CI job is to be compared with.

use std::{collections::BTreeSet, path::Path};

use bstr::{BString, ByteSlice};
use serde_json::Value;

use crate::{
    Config, Error, Workspace,
    git::{git, paths},
};

const DEFAULT_BRANCHES: [&str; 5] = ["origin/HEAD", "origin/main", "origin/master", "main", "master"];

/// The answer to what has changed.
pub enum Changes {
    /// These files, relative to the root.
    Files {
        /// What they were compared with.
        base: String,
        /// A submodule stands for all that is in it.
        files: BTreeSet<BString>,
    },
    /// There is nothing to compare with, for this reason. Anything may have changed.
    Unknown(String),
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

impl Changes {
    /// The files that differ from a commit, or across a range, with those that are new and not ignored.
    pub fn since(root: &Path, revision: &str) -> Result<Self, Error> {
        // Outside a repository, `git diff` would answer with its usage.
        let mut files = paths(root, &["ls-files", "-z", "--others", "--exclude-standard"])?;
        let compare = ["diff", "-z", "--name-only", "--no-renames", "--relative", "--ignore-submodules=none"];
        match paths(root, &[&compare[..], &["--end-of-options", revision, "--"]].concat()) {
            Ok(changed) => files.extend(changed),
            Err(_) if is_shallow(root) => return Ok(Self::Unknown(format!("this shallow clone lacks {revision}"))),
            Err(error) => return Err(error),
        }
        files.retain(|path| !path.split_str("/").any(|name| name == b"node_modules"));
        Ok(Self::Files { base: revision.to_owned(), files })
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
        let candidates = given.clone().unwrap_or_else(|| DEFAULT_BRANCHES.map(String::from).into());
        let Some((base, commit)) = candidates.iter().find_map(|base| Some((base, fork(base).ok()?))) else {
            let advice = if is_shallow(root) { ", as the clone is shallow" } else { "" };
            return Ok(Self::Unknown(format!("this branch shares no commit with {}{advice}", candidates.join(" or "))));
        };
        if given.is_none() && commit == current && variable("CI").is_some_and(|ci| ci != "false" && ci != "0") {
            return Ok(Self::Unknown(format!("this CI job is on {base} itself, and names no earlier commit")));
        }
        let range = head.map(|head| format!("..{head}")).unwrap_or_default();
        Ok(match Self::since(root, &format!("{}{range}", commit.to_str_lossy().trim()))? {
            Self::Files { files, .. } => Self::Files { base: base.clone(), files },
            unknown => unknown,
        })
    }
}

/// The packages that changed files belong to. 0 stands for the root's files.
pub fn packages_holding(workspace: &Workspace, files: &BTreeSet<BString>) -> BTreeSet<usize> {
    let mut packages: BTreeSet<usize> =
        files.iter().map(|path| workspace.package_holding(&path.to_path_lossy())).collect();
    let is_in_submodule =
        |dir: &str| Path::new(dir).ancestors().any(|above| files.contains(above.as_os_str().as_encoded_bytes()));
    packages.extend((1..workspace.packages.len()).filter(|index| is_in_submodule(&workspace.packages[*index].dir)));
    packages
}

/// Whether one of the files bears on every task: the lockfile, the config, or one that the config says so of.
pub fn concerns_everything(workspace: &Workspace, files: &BTreeSet<BString>) -> bool {
    let borrowed = workspace.borrowed.as_ref();
    let names = [Some(Config::FILE), workspace.manager.lockfile(&workspace.root), borrowed.map(|it| it.file)];
    let compile = |glob: &str| {
        globset::GlobBuilder::new(glob).literal_separator(true).build().ok().map(|it| it.compile_matcher())
    };
    let global =
        borrowed.into_iter().flat_map(|it| &it.global_files).filter_map(|glob| compile(glob.trim_start_matches("./")));
    names.into_iter().flatten().any(|name| files.contains(name.as_bytes())) || { global }
        .any(|glob| files.iter().any(|path| path.to_path_lossy().ancestors().any(|it| glob.is_match(it))))
}
