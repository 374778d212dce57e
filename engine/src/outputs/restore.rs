//! Puts a hit's outputs in place.

use bstr::BString;
use rage_cache::{Entry, Mask, Output, Pathset, Role, Store, TaskLock, TaskRecord, installed_package};
use rage_workspace::Materialize;

use super::{CleanMask, Plan, TaskTree, Untouched, apply};

/// What a hit would change. With `may_defer`, it leaves out the outputs that need not be written yet.
pub fn plan_hit<'a>(
    tree: TaskTree,
    entry: &'a Entry,
    preexisting: &[BString],
    untouched: &Untouched<'a>,
    may_defer: bool,
) -> Plan<'a> {
    let pathset = Pathset { preexisting: preexisting.to_vec(), ..Pathset::default() };
    let mask = CleanMask::new(tree, &pathset, untouched);
    let is_stale = |output: &&&Output| {
        let replaced = || entry.output(&output.path).is_some_and(|new| new.item.is_dir() == output.item.is_dir());
        output.role == Role::Own && !replaced() && mask.hides(output.path.as_ref())
    };
    let stale = untouched.0.iter().filter(is_stale).map(|output| output.path.as_ref());
    let on_disk = |path: &[u8]| tree.files.item(path);
    let mut plan = Plan::new(&entry.outputs, stale, &on_disk);
    plan.defer(|output| may_defer && can_wait(tree, output), |path| mask.owns(path), &on_disk);
    plan
}

fn can_wait(tree: TaskTree, output: &Output) -> bool {
    let is_leaf = || tree.task.requested && !tree.graph.tasks.iter().any(|task| task.needs.contains(&tree.index));
    let is_lazy = match tree.policy.materialization(&output.path) {
        Materialize::Always => false,
        Materialize::Final => !is_leaf(),
        Materialize::Auto | Materialize::Never => true,
    };
    is_lazy && output.role == Role::Own && installed_package(&output.path).is_none()
}

/// Carries out a hit's plan, in a way that survives being killed. On failure, says why.
pub fn restore_hit(tree: TaskTree, store: &Store, plan: &Plan, entry: &Entry, lock: &TaskLock) -> Result<(), String> {
    if let Some(hazard) = entry.hazard() {
        return Err(format!("its cached result is refused, because {hazard}"));
    }
    // With both the old and the new content on record, each path is known as the task's whenever rage is killed.
    let record = tree.record();
    if record.outputs != entry.outputs {
        let outputs = [record.outputs.as_slice(), &entry.outputs].concat();
        _ = tree.worktree.save_record(TaskRecord { outputs, ..(*record).clone() });
    }
    for path in plan.paths() {
        tree.worktree.write_log.note(tree.index, path);
    }
    lock.set_restoring(true);
    let restored = apply(plan, tree.files, store, &entry.task);
    lock.set_restoring(false);
    restored.map_err(|error| error.to_string())
}
