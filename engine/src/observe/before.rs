//! What has to be known of the tree before a task changes it.

use std::sync::Arc;

use bstr::BString;
use foldhash::{HashMap, HashSet};
use rage_cache::{Context, Fact, Files, Kind, Output, Role, TaskRecord, parent};
use rage_sandbox_user::{Moment, Recorder, Snapshot};
use rayon::prelude::*;

use crate::outputs::{TaskTree, Untouched};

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
    /// The task's earlier outputs that are as it left them.
    pub(super) own: HashMap<BString, Output>,
    /// The files of its last result that are not there.
    pub(super) missing: Vec<BString>,
    /// The files that are hard links to one another. Removing one changes the ctime of the rest.
    pub(super) hard_links: HashSet<BString>,
    /// The path of git's index, and what it says.
    pub(super) git_index: Option<(BString, Fact)>,
}

/// Those of the paths that share their file with another of them.
fn hard_links<'a>(files: &Files, paths: impl Iterator<Item = &'a BString>) -> HashSet<BString> {
    let (mut first, mut linked) = (HashMap::default(), HashSet::default());
    for (path, stat) in paths.map(|path| (path, files.stat(path))).filter(|(_, stat)| stat.kind == Kind::File) {
        let other = *first.entry(stat.inode).or_insert(path);
        linked.extend([path, other].into_iter().filter(|_| other != path).cloned());
    }
    linked
}

impl Before {
    /// Looks at the files around a task.
    pub fn take(tree: TaskTree, record: &TaskRecord) -> Before {
        let files = tree.files;
        Moment::calibrate(&files.roots.root);
        let start = Moment::after_earlier_writes();
        // Whatever was saved since an earlier look in this run must not pass for the task's own.
        record.outputs.par_iter().with_min_len(128).for_each(|output| _ = files.fresh_stat(&output.path));
        let portable = |path: &std::path::Path| files.roots.portable(path.as_os_str().as_encoded_bytes());
        let mut snapshot = Snapshot::default();
        snapshot.add_tree(&files.roots.absolute(&tree.task.dir), SNAPSHOT_ENTRIES, |folder| {
            tree.policy.holds_sources(&portable(folder))
        });
        let mut nearby: Vec<BString> = snapshot.files().map(|path| portable(&path)).collect();
        nearby.sort_by_key(|path| path.len());
        nearby.truncate(SNAPSHOT_HASHES);
        let is_small = |path: &BString| files.fresh_stat(path).size <= SNAPSHOT_FILE_SIZE;
        let small: Vec<BString> = nearby.par_iter().with_min_len(128).filter(|path| is_small(path)).cloned().collect();
        let hard_links = hard_links(files, nearby.iter().chain(record.outputs.iter().map(|output| &output.path)));
        for path in &record.edits {
            files.fresh_stat(path);
            let folder = files.roots.absolute(parent(path).unwrap_or_default());
            if folder.canonicalize().is_ok_and(|real| real == folder) {
                snapshot.add_folder(&folder);
            }
        }
        let contents = small.into_iter().chain(record.edits.iter().cloned()).map(|path| (files.content(&path), path));
        let own = Untouched::find(tree, record).0;
        let is_missing = |output: &&Output| {
            output.role == Role::Own && !output.item.is_dir() && files.stat(&output.path).kind == Kind::Absent
        };
        let missing = record.outputs.iter().filter(is_missing);
        let git_index = rage_workspace::git::index_file(&files.roots.root).map(|file| {
            let path = portable(&file);
            files.fresh_stat(&path);
            let meaning = tree.meaning(path.as_ref());
            (path, meaning)
        });
        Before {
            start,
            hard_links,
            git_index,
            snapshot: Arc::new(snapshot),
            contents: contents.map(|(fact, path)| (path, fact)).collect(),
            own: own.into_iter().map(|output| (output.path.clone(), output.clone())).collect(),
            missing: missing.map(|output| output.path.clone()).collect(),
        }
    }

    /// A recorder for the task, which tells the other tasks of its writes as they happen.
    pub fn recorder(&self, tree: TaskTree) -> Recorder {
        let write_log = tree.worktree.write_log.clone();
        let roots = tree.files.roots.clone();
        let index = tree.index;
        Recorder::new(self.start, self.snapshot.clone())
            .with_search_path(
                tree.worktree.search_path.folders.iter().map(|folder| folder.as_os_str().as_encoded_bytes()),
            )
            .on_change(move |path| write_log.note(index, roots.portable(path).as_ref()))
    }
}
