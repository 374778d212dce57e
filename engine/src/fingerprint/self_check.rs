//! A check for debug builds: recording and lookup must give each probe the same answer.

use rage_cache::{Role, Store, is_inside, parent};
use rage_judge::Verdict;
use rage_model::PortablePath;
use rage_sandbox_user::Moment;

use super::{Caches, Difference, DifferenceKind, describe, explain::differences_here, lookup};
use crate::outputs::{TaskTree, Untouched};

/// Panics unless the result that a task has just stored would hit. `began` and `ended` are the times of its run.
///
/// A task that edited its own inputs is excused, and so is a difference that somebody else made.
pub fn assert_would_hit(tree: TaskTree, store: &Store, verdict: &Verdict, began: Moment, ended: Moment) {
    if !verdict.notes.edits.is_empty() || verdict.outputs.values().any(|output| output.role != Role::Own) {
        return;
    }
    // A file that `outputs` rules out keeps its folder in view, until the next run has found the folder there.
    if tree.task.settings.outputs.iter().flatten().any(|glob| glob.starts_with('!')) {
        return;
    }
    let (record, description) = (tree.record(), describe(tree));
    let untouched = Untouched::find(tree, &record);
    let caches = Caches { store, remote: None, content_only: false, non_strict: false };
    if lookup(tree, caches, &description, &record, &untouched).is_some() {
        return;
    }
    let compared = record.last.and_then(|last| differences_here(tree, store, &description, &untouched, &last));
    let Some((mut found, ..)) = compared else { return };
    let write_log = &tree.worktree.write_log;
    let is_others_doing = |Difference { subject, kind, .. }: &Difference| {
        // A rename stamps its file before the new name shows, so a save that was stamped during the run may land after it.
        let is_input = *kind == DifferenceKind::File && !verdict.outputs.contains_key(PortablePath::new(subject));
        let paths =
            [(subject.as_ref(), if is_input { began } else { ended }), (parent(subject).unwrap_or_default(), ended)];
        paths.into_iter().any(|(path, since)| {
            since.precedes(tree.files.fresh_stat(path).ctime) || write_log.is_busy_in(tree.index, began, path)
        })
    };
    // What a task leaves in a temporary folder is no output, and so is not masked in a listing of that folder.
    found.retain(|it| !is_others_doing(it) && (is_inside(&it.subject) || it.kind != DifferenceKind::Listing));
    // A cancelled run can no longer read files.
    found.retain(|_| !rage_model::cancel::is_cancelled());
    assert!(found.is_empty(), "{} would miss on the result that it has just stored: {found:?}", tree.task.label);
}
