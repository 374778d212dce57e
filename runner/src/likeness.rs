//! Guesses whether another checkout's run of a task will give a result that holds here.
//!
//! Only the finished run's trace can say for sure. A wrong guess costs a wait or a second run, and nothing else.

use std::path::Path;

use bstr::{BStr, BString};
use foldhash::HashSet;
use rage_cache::{Probe, is_inside, os_path, parent};
use rage_engine::{fingerprint, outputs::TaskTree};
use rage_workspace::git;

use crate::Run;

/// Larger files are compared by their size alone.
const LARGE: u64 = 4 << 20;

/// Whether the files that the task is likely to read are the same in the checkout at `other`.
pub fn has_same_inputs(run: &Run, tree: TaskTree, other: &BStr) -> bool {
    let (here, there) = (&tree.files.roots.root, os_path(other));
    // A checkout in another container may be out of sight. The equal weak fingerprints are then all that is known.
    if !there.is_dir() {
        return true;
    }
    let paths = earlier_reads(run, tree).unwrap_or_else(|| nearby_sources(run, tree));
    paths.iter().all(|path| are_same(&here.join(os_path(path)), &there.join(os_path(path))))
}

/// The sources and the other tasks' outputs that an earlier run of the task read.
fn earlier_reads(run: &Run, tree: TaskTree) -> Option<Vec<BString>> {
    let newest = || rage_cache::newest_result(&run.store, &fingerprint::describe(tree).fingerprint());
    let pathset = run.store.pathset(&tree.record().last.or_else(newest)?.pathset)?;
    let reads = pathset.reads.into_iter().filter(|read| read.probe == Probe::Content && is_inside(&read.subject));
    let is_input = |path: &BString| tree.worktree.is_tracked(path) || !tree.other_makers(path.as_ref()).is_empty();
    Some(reads.map(|read| read.subject).filter(is_input).collect::<Vec<_>>()).filter(|paths| !paths.is_empty())
}

/// The sources of the task's package and of the packages that it waits for, and the files at the top of the workspace.
fn nearby_sources(run: &Run, tree: TaskTree) -> Vec<BString> {
    let root = &tree.files.roots.root;
    let sources = run.sources.get_or_init(|| {
        Some(git::tracked_files(root)).filter(|files| !files.is_empty()).unwrap_or_else(|| git::source_files(root))
    });
    let tasks = tree.upstream().into_iter().chain([tree.index]).map(|index| &tree.graph.tasks[index]);
    let packages: HashSet<&BStr> =
        tasks.map(|task| BStr::new(&tree.worktree.workspace.packages[task.package].dir)).collect();
    let is_near = |path: &&BString| {
        parent(path).is_none_or(|folder| folder.is_empty()) || packages.contains(tree.worktree.package_holding(path))
    };
    // The other checkout's run is rewriting its copies of the task's outputs.
    let record = tree.record();
    let is_output = |path: &BString| rage_cache::Output::at(&record.outputs, path).is_some_and(|it| it.role.is_made());
    sources.iter().filter(is_near).filter(|path| !is_output(path)).cloned().collect()
}

fn are_same(one: &Path, other: &Path) -> bool {
    let size = |file: &Path| file.symlink_metadata().ok().filter(|it| it.is_file()).map(|it| it.len());
    match size(one) {
        own if own != size(other) => false,
        Some(..=LARGE) => std::fs::read(one).ok() == std::fs::read(other).ok(),
        _ => true,
    }
}
