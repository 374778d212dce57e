//! Which files a task's record says are its own.

use bstr::{BStr, ByteSlice};
use rage_cache::{Kind, Output, Role, TaskRecord};

use super::TaskTree;

/// Marks those of the paths that the user has since committed. True if there were any.
pub fn mark_committed<'b>(tree: TaskTree, record: &TaskRecord, paths: impl Iterator<Item = &'b BStr>) -> bool {
    let root = &tree.worktree.workspace.root;
    let is_there = |path: &&BStr| !matches!(tree.files.stat(path).kind, Kind::Absent | Kind::Dir);
    let committed: foldhash::HashSet<&BStr> =
        paths.filter(is_there).filter(|path| tree.owners.is_users(root, path)).collect();
    let is_affected =
        |output: &Output| matches!(output.role, Role::Own | Role::Claimed) && committed.contains(output.path.as_bstr());
    if !record.outputs.iter().any(is_affected) {
        return false;
    }
    let mut record = record.clone();
    for output in record.outputs.iter_mut().filter(|output| is_affected(output)) {
        output.role = Role::Committed;
    }
    let _ = tree.worktree.save_record(record);
    true
}

/// What the record should hold once a result's outputs are in place: those, and what is still the task's of old.
pub fn outputs_after(tree: TaskTree, mut outputs: Vec<Output>, old: &TaskRecord) -> Vec<Output> {
    let count = outputs.len();
    for output in &old.outputs {
        let new = &outputs[..count];
        let stays = if output.item.is_dir() { Output::any_in(new, &output.path) } else { output.role == Role::Claimed };
        if stays
            && new.binary_search_by(|new| new.path.cmp(&output.path)).is_err()
            && tree.files.content(&output.path) == output.item.fact()
        {
            outputs.push(output.clone());
        }
    }
    outputs.sort_by(|a, b| a.path.cmp(&b.path));
    outputs.dedup_by(|a, b| a.path == b.path);
    outputs
}

/// The files that config or a plugin names as outputs, and that no task is known to have made.
pub fn claimed_outputs(tree: TaskTree) -> Vec<Output> {
    let worktree = tree.worktree;
    let found = tree
        .policy
        .outputs
        .expand(&worktree.files, |folder| tree.policy.holds_sources(folder) && !worktree.is_package(folder));
    let claimed =
        found.into_iter().filter(|path| rage_cache::is_inside(path) && !tree.policy.ignores(path)).filter_map(|path| {
            let item = tree.files.item(&path)?;
            let is_known = worktree
                .owners
                .claims(path.as_ref())
                .iter()
                .any(|claim| claim.task() != tree.task.id || claim.output().item == item);
            (!is_known && !worktree.owners.is_users(&worktree.workspace.root, path.as_ref())).then_some(Output {
                path,
                item,
                role: Role::Claimed,
            })
        });
    claimed.collect()
}
