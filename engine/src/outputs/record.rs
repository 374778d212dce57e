//! Which files a task's record says are its own.

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashSet;
use rage_cache::{Kind, Output, Pathset, Probe, Role, TaskRecord, parents};
use rage_workspace::GitStatus;

use super::TaskTree;

/// The record once `outputs`, which are sorted, are in place, and the task has changed the files in `edits`.
///
/// `is_complete` says that `outputs` is a whole result, so that the earlier ones are no longer part of the task's.
pub fn record_after(
    tree: TaskTree,
    old: &TaskRecord,
    outputs: Vec<Output>,
    mut edits: Vec<BString>,
    is_complete: bool,
) -> TaskRecord {
    let outputs = outputs_after(tree, outputs, old, is_complete);
    // A file that the task once wrote may still be its state, though this run only read it.
    let once_written = old.outputs.iter().map(|output| &output.path).chain(&old.edits);
    edits.extend(
        once_written.filter(|path| !is_made(&outputs, path) && tree.files.stat(path).kind == Kind::File).cloned(),
    );
    edits.sort_unstable();
    edits.dedup();
    TaskRecord { task: old.task.clone(), outputs, edits, last: old.last, milliseconds: old.milliseconds }
}

/// Whether a pathset's run may have skipped work because of a file that the task writes at other times.
///
/// That run may not have known the file as a leftover, as when the cache had been cleared.
pub(super) fn may_skip_by_state(tree: TaskTree, pathset: &Pathset) -> bool {
    let record = tree.record();
    let retained = record.outputs.iter().filter(|output| output.role == Role::Retained).map(|output| &output.path);
    let written: HashSet<&BString> = record.edits.iter().chain(retained).collect();
    pathset.is_warm()
        || pathset.reads.iter().any(|read| {
            read.probe == Probe::Content
                && written.contains(&read.subject)
                && tree.worktree.git_status(read.subject.as_ref(), Kind::File) != GitStatus::Tracked
        })
}

/// Whether a sorted list has a path.
pub(super) fn holds(sorted: &[BString], path: &BStr) -> bool {
    sorted.binary_search_by(|other| other.as_bstr().cmp(path)).is_ok()
}

/// Whether the pathset's run deleted a path, or a folder that holds it.
pub(super) fn is_cleared(pathset: &Pathset, path: &BStr) -> bool {
    parents(path).chain([path]).any(|path| holds(&pathset.clears, path))
}

/// Whether the sorted `outputs` hold `path` as the task's own work.
fn is_made(outputs: &[Output], path: &BString) -> bool {
    Output::at(outputs, path).is_some_and(|output| output.role.is_made())
}

/// The new outputs, and the earlier ones that are left.
fn outputs_after(tree: TaskTree, mut outputs: Vec<Output>, old: &TaskRecord, is_complete: bool) -> Vec<Output> {
    let count = outputs.len();
    for output in old.outputs.iter().filter(|output| output.role.is_made()) {
        let is_replaced = outputs[..count].binary_search_by(|new| new.path.cmp(&output.path)).is_ok();
        if !is_replaced && tree.files.content(&output.path) == output.item.fact() {
            let role = if is_complete && output.role == Role::Own { Role::Survivor } else { output.role };
            outputs.push(Output { role, ..output.clone() });
        }
    }
    outputs.sort_by(|a, b| a.path.cmp(&b.path));
    outputs.dedup_by(|a, b| a.path == b.path);
    outputs
}
