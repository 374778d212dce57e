//! Whether git tracks or ignores a path. A submodule, or any other repository inside the workspace, answers for its own.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use rage_model::{Digest, GitStatus, Kind, parents};
use serde::{Deserialize, Serialize};

use crate::git;

/// The files that a repository tracks, and the folders that hold them, as sorted hashes of their relative paths.
#[derive(Clone, Serialize, Deserialize)]
pub struct TrackedPaths(Vec<[u8; 8]>);

impl TrackedPaths {
    /// Asks git about the repository that holds `top`. `None` if git fails.
    pub fn list(top: &Path) -> Option<Self> {
        let files = git::index_of_repository(top)?;
        let paths = files.iter().flat_map(|file| parents(file).chain([file.as_ref()]));
        let paths: std::collections::HashSet<_> = paths.collect();
        let mut hashes: Vec<_> = paths.into_iter().map(|path| Self::hash(path)).collect();
        hashes.sort_unstable();
        Some(Self(hashes))
    }

    fn hash(path: &[u8]) -> [u8; 8] {
        let digest = Digest::of(path);
        std::array::from_fn(|at| digest.as_ref()[at])
    }

    fn contains(&self, path: &[u8]) -> bool {
        self.0.binary_search(&Self::hash(path)).is_ok()
    }
}

/// Gives what [`TrackedPaths::list`] would.
type Lister = Box<dyn Fn(&Path) -> Option<TrackedPaths> + Send + Sync>;

struct Repository {
    /// Where its files are listed from: its own top, or the workspace's root if that is further down.
    top: PathBuf,
    /// Relative to `top`. `None` if git fails.
    tracked: OnceLock<Option<TrackedPaths>>,
}

/// What holds for the entries of one folder.
#[derive(Clone, Default)]
struct Folder {
    is_in_repository: bool,
    /// The ignore files that apply, outermost first.
    rules: Vec<Arc<Gitignore>>,
    is_ignored: bool,
}

impl Folder {
    fn ignores(&self, entry: &Path, kind: Kind) -> bool {
        let mut verdicts = self.rules.iter().rev().map(|rules| rules.matched(entry, kind == Kind::Dir));
        self.is_ignored || verdicts.find(|verdict| !verdict.is_none()).is_some_and(|verdict| verdict.is_ignore())
    }
}

/// Reads ignore files and starts git only when a question needs that, and remembers the answers.
pub struct GitStatuses {
    root: PathBuf,
    list_tracked: Lister,
    /// By folder, the innermost repository that holds it.
    repositories: Mutex<HashMap<PathBuf, Option<Arc<Repository>>>>,
    folders: Mutex<HashMap<PathBuf, Arc<Folder>>>,
}

impl GitStatuses {
    /// For the workspace at `root`.
    pub fn new(root: &Path) -> Self {
        Self::with_lister(root, TrackedPaths::list)
    }

    /// The same, for a caller that may remember which paths are tracked.
    pub fn with_lister(root: &Path, list: impl Fn(&Path) -> Option<TrackedPaths> + Send + Sync + 'static) -> Self {
        Self {
            root: root.to_owned(),
            list_tracked: Box::new(list),
            repositories: Mutex::default(),
            folders: Mutex::default(),
        }
    }

    fn repository(&self, folder: &Path) -> Option<Arc<Repository>> {
        let repositories = || self.repositories.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = repositories().get(folder) {
            return known.clone();
        }
        let top = if folder.starts_with(&self.root) { folder } else { &self.root }.to_owned();
        let own = folder.join(".git").exists().then(|| Arc::new(Repository { top, tracked: OnceLock::new() }));
        let found = own.or_else(|| self.repository(folder.parent()?));
        repositories().entry(folder.to_owned()).or_insert(found).clone()
    }

    /// Whether git tracks an absolute path, or a file below it. `None` if git cannot say. It reads no ignore file.
    pub fn is_tracked(&self, path: &Path) -> Option<bool> {
        let repository = self.repository(path.parent()?)?;
        let relative = rage_system::fs::with_slashes(path.strip_prefix(&repository.top).unwrap_or(path));
        Some(repository.tracked.get_or_init(|| (self.list_tracked)(&repository.top)).as_ref()?.contains(&relative))
    }

    fn folder(&self, path: &Path) -> Arc<Folder> {
        let folders = || self.folders.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = folders().get(path) {
            return known.clone();
        }
        let mut folder = path.parent().map(|parent| (*self.folder(parent)).clone()).unwrap_or_default();
        folder.is_ignored = folder.ignores(path, Kind::Dir);
        let mut files = vec![path.join(".gitignore")];
        if path.join(".git").exists() {
            folder = Folder { is_in_repository: true, ..Folder::default() };
            files.insert(0, path.join(".git/info/exclude"));
        } else if path == self.root && folder.is_ignored {
            // A repository that ignores the whole workspace, such as one of dotfiles, says nothing about its files.
            folder = Folder::default();
        }
        for file in files.iter().filter(|file| folder.is_in_repository && file.is_file()) {
            let mut rules = GitignoreBuilder::new(path);
            // Like git, this skips a line that makes no sense.
            rules.add(file);
            folder.rules.extend(rules.build().map(Arc::new));
        }
        folders().entry(path.to_owned()).or_insert(Arc::new(folder)).clone()
    }

    /// Whether an ignore file names an absolute path, or a folder that holds it. `None` outside a repository.
    pub fn is_ignored(&self, path: &Path, kind: Kind) -> Option<bool> {
        let folder = self.folder(path.parent()?);
        folder.is_in_repository.then(|| folder.ignores(path, kind))
    }

    /// The status of an absolute path in the workspace.
    pub fn status(&self, path: &Path, kind: Kind) -> GitStatus {
        let folder = self.folder(path.parent().unwrap_or(path));
        if !folder.is_in_repository {
            return GitStatus::Unknown;
        }
        match (self.is_tracked(path), folder.ignores(path, kind)) {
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
            assert_eq!(statuses.status(&top.join("w").join(path), Kind::File), status, "{path}");
        }
        assert_eq!(statuses.status(&top.join("w/dist"), Kind::Dir), Tracked);
        let hidden = top.join("w/.hidden/inner");
        assert_eq!(GitStatuses::new(&hidden).status(&hidden.join("source"), Kind::File), Unknown);
    }
}
