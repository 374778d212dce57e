//! Keeps two rage processes in one checkout from changing the same task's outputs.

use std::time::Duration;

use rage_cache::{LockFor, TaskLock};
use rage_engine::outputs::{self, Aside, TaskTree};

use crate::Run;

/// Locks on further dependencies would use up descriptors, and are rarely contested.
const SHARED_LOCK_LIMIT: usize = 32;

pub struct Locks {
    /// The exclusive lock on the task's own outputs.
    pub own: TaskLock,
    /// Shared locks on the outputs of its dependencies.
    _upstream: Vec<TaskLock>,
}

/// Waits for the lock that a restore needs. `None` if the run ends first.
pub fn to_restore(run: &Run, tree: TaskTree) -> Option<Locks> {
    acquire(run, tree, &[])
}

/// Waits for the locks that running the task needs. `None` if the run ends first.
pub fn to_run(run: &Run, tree: TaskTree) -> Option<Locks> {
    let mut upstream = tree.upstream();
    upstream.truncate(SHARED_LOCK_LIMIT);
    acquire(run, tree, &upstream)
}

fn acquire(run: &Run, tree: TaskTree, upstream: &[usize]) -> Option<Locks> {
    let checkout = &tree.worktree.checkout;
    // Taking all of the locks or none means that two processes cannot wait for each other.
    let try_all = || {
        let own = checkout.try_lock(&tree.task.id, LockFor::Changing)?;
        let shared = upstream.iter().map(|index| checkout.try_lock(&tree.graph.tasks[*index].id, LockFor::Reading));
        Some(Locks { own, _upstream: shared.collect::<Option<_>>()? })
    };
    let mut waited = false;
    loop {
        if let Some(locks) = try_all() {
            catch_up(run, tree, &locks.own, waited);
            return Some(locks);
        }
        if run.is_over() {
            return None;
        }
        run.warn(format!("{} waits for another rage in this checkout", tree.task.label));
        waited = true;
        std::thread::sleep(Duration::from_millis(20 + u64::from(std::process::id() % 13)));
    }
}

/// Takes in what other processes did to the task since this run started, and cleans up after one that was killed.
fn catch_up(run: &Run, tree: TaskTree, lock: &TaskLock, waited: bool) {
    let checkout = &tree.worktree.checkout;
    let record = checkout.record(&tree.task.id);
    if waited || (record != *tree.record() && run.check_writable().is_ok()) {
        tree.files.forget_all();
        for record in checkout.records() {
            tree.owners.set(record);
        }
    }
    Aside::recover_task(checkout, tree.files, &tree.task.id);
    if lock.was_restoring() {
        outputs::remove_partial_files(tree.files, &tree.task.id, &record.outputs);
        lock.end_restore();
    }
}
