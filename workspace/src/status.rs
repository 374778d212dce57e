//! Whether git tracks or ignores a path. A submodule, or any other repository inside the workspace, answers for its own.

use std::{
    collections::{BTreeSet, HashMap},
    ops::Bound,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use bstr::BString;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::git;

/// What git makes of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GitStatus {
    /// It is committed or staged, or is a folder that holds such a file.
    Tracked,
    /// It is neither tracked nor ignored.
    Untracked,
    /// It is ignored, and not tracked.
    Ignored,
    /// There is no repository, or git cannot say whether an ignored path is tracked all the same.
    Unknown,
}

struct Repository {
    /// Where its files are listed from: its own top, or the workspace's root if that is further down.
    top: PathBuf,
    /// Relative to `top`. `None` if git fails.
    tracked: OnceLock<Option<BTreeSet<BString>>>,
}

/// What holds for the entries of one folder.
#[derive(Clone, Default)]
struct Folder {
    repository: Option<Arc<Repository>>,
    /// The ignore files that apply, outermost first.
    rules: Vec<Arc<Gitignore>>,
    is_ignored: bool,
}

impl Folder {
    fn ignores(&self, entry: &Path, is_dir: bool) -> bool {
        let mut verdicts = self.rules.iter().rev().map(|rules| rules.matched(entry, is_dir));
        self.is_ignored || verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    }
}

/// Reads ignore files and starts git only when a question needs that, and remembers the answers.
pub struct GitStatuses {
    root: PathBuf,
    folders: Mutex<HashMap<PathBuf, Arc<Folder>>>,
}

impl GitStatuses {
    /// For the workspace at `root`.
    pub fn new(root: &Path) -> Self {
        Self { root: root.to_owned(), folders: Mutex::default() }
    }

    fn folder(&self, path: &Path) -> Arc<Folder> {
        let folders = || self.folders.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = folders().get(path) {
            return known.clone();
        }
        let mut folder = path.parent().map(|parent| (*self.folder(parent)).clone()).unwrap_or_default();
        folder.is_ignored = folder.ignores(path, true);
        let mut files = vec![path.join(".gitignore")];
        if path.join(".git").exists() {
            let top = if path.starts_with(&self.root) { path } else { &self.root }.to_owned();
            folder = Folder {
                repository: Some(Arc::new(Repository { top, tracked: OnceLock::new() })),
                ..Folder::default()
            };
            files.insert(0, path.join(".git/info/exclude"));
        } else if path == self.root && folder.is_ignored {
            // A repository that ignores the whole workspace, such as one of dotfiles, says nothing about its files.
            folder = Folder::default();
        }
        for file in files.iter().filter(|file| folder.repository.is_some() && file.is_file()) {
            let mut rules = GitignoreBuilder::new(path);
            // Like git, this skips a line that makes no sense.
            rules.add(file);
            folder.rules.extend(rules.build().map(Arc::new));
        }
        folders().entry(path.to_owned()).or_insert(Arc::new(folder)).clone()
    }

    /// Whether an ignore file names an absolute path, or a folder that holds it. `None` outside a repository.
    pub fn is_ignored(&self, path: &Path, is_dir: bool) -> Option<bool> {
        let folder = self.folder(path.parent()?);
        folder.repository.is_some().then(|| folder.ignores(path, is_dir))
    }

    /// The status of an absolute path in the workspace.
    pub fn status(&self, path: &Path, is_dir: bool) -> GitStatus {
        let folder = self.folder(path.parent().unwrap_or(path));
        let Some(Repository { top, tracked }) = folder.repository.as_deref() else { return GitStatus::Unknown };
        let relative = path.strip_prefix(top).unwrap_or(path).as_os_str().as_encoded_bytes();
        let holds_it = |tracked: &BTreeSet<BString>| {
            let prefix = BString::from([relative, b"/"].concat());
            let mut below = tracked.range::<BString, _>((Bound::Included(&prefix), Bound::Unbounded));
            tracked.contains(relative) || below.next().is_some_and(|first| first.starts_with(&prefix))
        };
        match (
            tracked.get_or_init(|| git::index_of_repository(top)).as_ref().map(holds_it),
            folder.ignores(path, is_dir),
        ) {
            (Some(true), _) | (None, false) => GitStatus::Tracked,
            (Some(false), true) => GitStatus::Ignored,
            (Some(false), false) => GitStatus::Untracked,
            (None, true) => GitStatus::Unknown,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{GitStatus::*, *};

    #[test]
    fn each_repository_answers_for_its_own_files() {
        let scratch = tempfile::tempdir().unwrap();
        let top = scratch.path().canonicalize().unwrap();
        let script = "mkdir -p w/dist w/sub/dist w/.hidden/inner; cd w; echo dist/ > .gitignore; touch dist/forced a sub/dist/b
            git -C .. init -q; git add .gitignore; git add -f dist/forced; printf '*.log\n!keep.log\n.hidden' > ../.gitignore
            cd sub; git init -q; git add dist/b";
        let mut shell = std::process::Command::new("sh");
        assert!(shell.args(["-ec", script]).env_remove("GIT_DIR").current_dir(&top).status().unwrap().success());
        let statuses = GitStatuses::new(&top.join("w"));
        for (path, status) in [
            ("a", Untracked),
            ("dist/forced", Tracked),
            ("dist/deep/new", Ignored),
            ("x.log", Ignored),
            ("keep.log", Untracked),
            ("sub/dist/b", Tracked),
            ("sub/dist/c", Untracked),
        ] {
            assert_eq!(statuses.status(&top.join("w").join(path), false), status, "{path}");
        }
        assert_eq!(statuses.status(&top.join("w/dist"), true), Tracked);
        let hidden = top.join("w/.hidden/inner");
        assert_eq!(GitStatuses::new(&hidden).status(&hidden.join("source"), false), Unknown);
    }
}
