//! What has to be known of the tree before a task changes it.

use std::{os::unix::ffi::OsStrExt, sync::Arc};

use bstr::BString;
use foldhash::{HashMap, HashSet};
use rage_cache::{Fact, Output, TaskRecord, parent};
use rage_sandbox_user::{Moment, Recorder, Snapshot};

use crate::outputs::TaskTree;

/// How many entries around a task are listed, and how many small files among them hashed, before it runs.
const SNAPSHOT_ENTRIES: usize = 20_000;
const SNAPSHOT_HASHES: usize = 3_000;
const SNAPSHOT_FILE_SIZE: u64 = 1 << 20;

/// What was learned of the tree just before the task started.
pub struct Before {
    /// Any change after this moment is the task's, or was made while it ran.
    pub start: Moment,
    /// The folders around the task.
    pub(super) snapshot: Arc<Snapshot>,
    /// The content of the files that it is likely to change.
    pub(super) contents: HashMap<BString, Fact>,
    /// An incremental task's earlier outputs. They count as if this run had made them.
    pub(super) in_place: HashSet<BString>,
}

impl Before {
    /// Looks at the files around a task.
    pub fn take(tree: TaskTree, record: &TaskRecord, in_place: &[Output]) -> Before {
        let start = Moment::now();
        let files = tree.files;
        let portable = |path: &std::path::Path| files.roots.portable(path.as_os_str().as_bytes());
        let mut snapshot = Snapshot::default();
        snapshot.add_tree(&files.roots.absolute(&tree.task.dir), SNAPSHOT_ENTRIES, |folder| {
            tree.policy.holds_sources(&portable(folder))
        });
        let mut nearby: Vec<BString> = snapshot.files().map(|path| portable(&path)).collect();
        nearby.sort_by_key(|path| path.len());
        nearby.truncate(SNAPSHOT_HASHES);
        nearby.retain(|path| files.fresh_stat(path).size <= SNAPSHOT_FILE_SIZE);
        for path in &record.edits {
            files.fresh_stat(path);
            let folder = files.roots.absolute(parent(path).unwrap_or_default());
            if folder.canonicalize().is_ok_and(|real| real == folder) {
                snapshot.add_folder(&folder);
            }
        }
        let contents = nearby.into_iter().chain(record.edits.iter().cloned()).map(|path| (files.content(&path), path));
        Before {
            start,
            snapshot: Arc::new(snapshot),
            contents: contents.map(|(fact, path)| (path, fact)).collect(),
            in_place: in_place.iter().map(|output| output.path.clone()).collect(),
        }
    }

    /// A recorder for the task, which tells the other tasks of its writes as they happen.
    pub fn recorder(&self, tree: TaskTree) -> Recorder {
        let write_log = tree.worktree.write_log.clone();
        let roots = tree.files.roots.clone();
        let index = tree.index;
        Recorder::new(self.start, self.snapshot.clone())
            .with_search_path(tree.worktree.search_path.folders.iter().map(|folder| folder.as_os_str().as_bytes()))
            .on_change(move |path| write_log.note(index, roots.portable(path).as_ref()))
    }
}
