//! Takes a known tool's state files away before a run, so that the tool does all of its work.
//!
//! That is always safe: without its state a tool only does more. So nothing is recovered if rage is killed.

use std::{
    fs::File,
    time::{Duration, UNIX_EPOCH},
};

use bstr::BString;
use rage_cache::{Item, Kind, Stat, Store, is_inside};
use rage_model::{OrLog, PortablePathBuf};
use rage_plugin::incremental_compilers;
use rage_workspace::GitStatus;

use super::{TaskTree, backup::back_up};

/// The state files that a task is known or likely to use.
#[derive(Default)]
pub struct StateFiles {
    /// Those that may be taken away.
    pub removable: Vec<BString>,
    /// There are others in the task's package, which are tracked or which another task of this run relies on.
    pub has_others: bool,
}

impl StateFiles {
    /// `learned` holds those that the task's last trace showed.
    pub fn find(tree: TaskTree, learned: &[BString]) -> Self {
        let worktree = tree.worktree;
        let record = tree.record();
        let made = record.outputs.iter().filter(|output| output.role.is_made()).map(|output| &output.path);
        let known: Vec<&BString> =
            made.filter(|path| incremental_compilers().any(|it| (it.is_state)(path))).chain(learned).collect();
        let mut paths = tree
            .policy
            .expected_state
            .expand(tree.files, |folder| tree.policy.holds_sources(folder) && !worktree.is_package(folder));
        paths.extend(known.iter().map(|path| (*path).clone()));
        paths.sort_unstable();
        paths.dedup();
        paths.retain(|path| {
            is_inside(path) && !tree.policy.ignores(path) && tree.files.fresh_stat(path).kind == Kind::File
        });
        let upstream = if paths.is_empty() { Vec::new() } else { tree.upstream() };
        let mut found = Self::default();
        for path in paths {
            let package = worktree.package_holding(&path);
            let makers: Vec<usize> =
                tree.other_makers(path.as_ref()).iter().filter_map(|id| worktree.index_of(id)).collect();
            let is_needed_by_others = makers.iter().any(|maker| upstream.contains(maker) || !known.contains(&&path))
                || (package != tree.task.dir && upstream.iter().any(|index| tree.graph.tasks[*index].dir == package));
            if is_needed_by_others || worktree.git_status(&path, Kind::File) == GitStatus::Tracked {
                found.has_others |= package == tree.task.dir;
            } else {
                found.removable.push(path);
            }
        }
        found
    }
}

/// State files that have been removed, and whose content is in the store.
#[derive(Default)]
pub struct RemovedState(Vec<(BString, Item, Stat)>);

impl RemovedState {
    /// Removes the files. One whose content cannot be stored stays.
    pub fn remove(tree: TaskTree, store: &Store, paths: &[BString]) -> Self {
        let mut removed = Vec::new();
        for path in paths {
            let stat = tree.files.fresh_stat(path);
            let Some(item) = tree.files.item(path) else { continue };
            tree.worktree.write_log.note(tree.index, path.as_ref());
            let is_stored = back_up(tree, store, [path.as_ref()].into_iter()).is_ok();
            if is_stored
                && tree.files.fresh_stat(path) == stat
                && std::fs::remove_file(tree.files.roots.absolute(path)).is_ok()
            {
                removed.push((path.clone(), item, stat));
            }
            tree.files.forget(path);
        }
        Self(removed)
    }

    /// The files that were removed.
    pub fn paths(&self) -> Vec<BString> {
        self.0.iter().map(|(path, ..)| path.clone()).collect()
    }

    /// Puts back the `unused` ones: the run had nothing to do with them, so they were another tool's.
    pub fn put_back(mut self, tree: TaskTree, store: &Store, unused: &[PortablePathBuf]) {
        self.0.retain(|(path, ..)| unused.iter().any(|other| ***other == ***path));
        for (path, item, stat) in &self.0 {
            let Item::File { blob, mode } = item else { continue };
            let file = tree.files.roots.absolute(path);
            if tree.files.fresh_stat(path).kind != Kind::Absent {
                continue;
            }
            // With a later time than it had, the file would vouch for sources that were edited since.
            let time = UNIX_EPOCH + Duration::from_nanos(stat.mtime.max(0) as u64);
            let is_whole = store.copy_blob(blob, *mode, &file).unwrap_or(false);
            if !is_whole || File::open(&file).and_then(|file| file.set_modified(time)).is_err() {
                std::fs::remove_file(&file).or_log("remove a damaged state file");
            }
            tree.files.forget(path);
        }
    }
}

/// Gives state files a time before that of any source or config. Their content stays.
pub fn backdate<'a>(tree: TaskTree, paths: impl Iterator<Item = &'a BString>) {
    for path in paths.filter(|path| tree.worktree.git_status(path, Kind::File) != GitStatus::Tracked) {
        // If this fails, the run's trace shows that a changed input was not read.
        File::open(tree.files.roots.absolute(path))
            .and_then(|file| file.set_modified(UNIX_EPOCH + Duration::from_secs(1)))
            .or_log("backdate a state file");
        tree.files.forget(path);
    }
}
