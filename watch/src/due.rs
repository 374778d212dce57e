//! Which tasks a round has a reason to do.
//!
//! Somebody else's write to an output is no reason. Another watch with other variables, or a production build, would
//! otherwise be undone at once. Such outputs are put right only when a task that is due needs them.

use std::{sync::Arc, time::Duration};

use bstr::{BStr, BString};
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{Fact, Kind, Observation, Output, Role, child, parents};
use rage_engine::{fingerprint::Footprint, outputs::TaskTree};
use rage_runner::{OnFailure, Run};

use crate::checkpoint::Checkpoint;

/// How often a watch looks whether another run has finished a task.
const LOOKING: Duration = Duration::from_millis(20);

/// Each task's latest checkpoint, by its id.
#[derive(Default)]
pub struct Checkpoints(pub Mutex<HashMap<String, Arc<Checkpoint>>>);

impl Checkpoints {
    pub fn of(&self, tree: TaskTree) -> Option<Arc<Checkpoint>> {
        self.0.lock().get(&tree.task.id).cloned()
    }

    /// Whether a checkpoint holds, but for what somebody else has done to the outputs of the watch's tasks.
    pub fn holds_but_for_outputs(&self, run: &Run, tree: TaskTree, checkpoint: &Checkpoint) -> bool {
        let confirmed = *checkpoint.confirmed.lock();
        // A change is the watch's own work if the output's task has been done since the checkpoint last held.
        let is_old_product = |path: &BStr| {
            let all = self.0.lock();
            let made = all.values().filter(|maker| maker.products.contains(path)).map(|maker| maker.taken).max();
            made.is_some_and(|made| made <= confirmed)
        };
        let is_output_folder = |path: &BStr| is_old_product(path) && !tree.worktree.is_tracked(path);
        let is_output = |path: &BStr, old: Option<&Fact>| {
            let is_other_runs = |(id, maker): (&String, &Arc<Checkpoint>)| {
                maker.taken <= confirmed && is_left_by_another_run(run, id, maker, path, old)
            };
            is_old_product(path) || self.0.lock().iter().any(is_other_runs)
        };
        let are_outputs =
            |paths: Vec<BString>| !paths.is_empty() && paths.iter().all(|it| is_output(it.as_ref(), None));
        checkpoint.holds(tree, |read: &Observation, old: &Fact| match read.path().map(BStr::new) {
            Some(folder) if read.probe.is_listing() => {
                is_output_folder(folder) || checkpoint.changed_entries(tree, read).is_some_and(are_outputs)
            }
            Some(path) => is_output(path, Some(old)) || (*old == Fact::Absent && parents(path).any(is_output_folder)),
            None => false,
        })
    }

    /// Whether a task has a reason to run. If another run is doing the task, its work shows only once it has ended.
    fn is_due(&self, run: &Run, tree: TaskTree, checkpoint: &Checkpoint) -> bool {
        if self.holds_but_for_outputs(run, tree, checkpoint) {
            return are_outputs_deleted(run, tree, checkpoint);
        }
        let checkout = &tree.worktree.checkout;
        let may_be_locked = run.reason_not_to_cache(tree.task).is_none();
        while may_be_locked && !run.is_over() && checkout.try_lock(&tree.task.id).is_none() {
            std::thread::sleep(LOOKING);
        }
        let record = checkout.record(&tree.task.id);
        if record == *tree.record() {
            return true;
        }
        tree.files.forget_all();
        tree.owners.set(record);
        !self.holds_but_for_outputs(run, tree, checkpoint)
    }

    /// For each task, whether it must be as this watch left it: it is due, may become so, or comes before such a task.
    pub fn needed(&self, run: &Run) -> Vec<bool> {
        let (mut needed, mut blocks) = (Vec::new(), Vec::new());
        for tree in run.tasks() {
            let checkpoint = self.of(tree);
            let is_blocked = tree.task.needs.iter().any(|need| blocks[*need]);
            let is_due = || checkpoint.as_ref().is_none_or(|it| self.is_due(run, tree, it));
            let may_run = !is_blocked
                && (tree.task.needs.iter().any(|need| needed[*need]) || (!tree.task.is_persistent() && is_due()));
            let has_failed = checkpoint.as_ref().is_some_and(|it| !it.report.outcome.is_success());
            blocks.push(is_blocked || (has_failed && !may_run && run.options.on_failure != OnFailure::RunAll));
            needed.push(may_run);
            if let Some(checkpoint) = checkpoint.filter(|_| !may_run) {
                *run.worktree.interfaces[tree.index].lock() = checkpoint.interfaces.clone();
            }
        }
        for (index, task) in run.worktree.graph.tasks.iter().enumerate().rev() {
            for need in &task.needs {
                needed[*need] |= needed[index];
            }
        }
        needed
    }
}

/// Whether another run of one of the watch's tasks has left a path as it is now. `old` is what the watch last saw there.
fn is_left_by_another_run(run: &Run, id: &str, maker: &Checkpoint, path: &BStr, old: Option<&Fact>) -> bool {
    let record = run.worktree.owners.record(id);
    let Some(output) = Output::at(&record.outputs, path) else { return false };
    // A formatter in another watch may have rewritten a save that this watch has yet to see.
    let began_from_old = || {
        let reads = record.last.and_then(|last| Footprint::of(&run.store, &last)).map(|footprint| footprint.reads);
        let mut own = reads.into_iter().flatten().filter(|(read, _)| read.subject == path);
        own.any(|(_, fact)| fact.is_some() && fact.as_ref() == old)
    };
    Output::at(&maker.record.outputs, path) != Some(output)
        && output.item.fact() == run.worktree.files.content(path)
        && (output.role == Role::Own || began_from_old())
}

/// Whether outputs have gone with nothing in their place, as after `rm -r dist`, and no other run is about to make them.
fn are_outputs_deleted(run: &Run, tree: TaskTree, checkpoint: &Checkpoint) -> bool {
    let (files, checkout) = (tree.files, &tree.worktree.checkout);
    let is_lost = |(read, fact): &(Observation, Fact)| {
        *fact != Fact::Absent
            && checkpoint.products.contains(&read.subject)
            && files.stat(&read.subject).kind == Kind::Absent
    };
    // A task that is never cached takes no lock, and has no record.
    let is_candidate = run.reason_not_to_cache(tree.task).is_none() && checkpoint.facts.iter().any(is_lost);
    let Some(_lock) = is_candidate.then(|| checkout.try_lock(&tree.task.id)).flatten() else { return false };
    let outputs = checkout.record(&tree.task.id).outputs;
    let own = outputs.iter().filter(|output| output.role == Role::Own && output.item.fact() != Fact::Absent);
    let (gone, left): (Vec<&Output>, Vec<_>) = own.partition(|it| files.fresh_stat(&it.path).kind == Kind::Absent);
    let is_untouched = |output: &&Output| {
        let entries = files.listing(&output.path).unwrap_or_default();
        files.content(&output.path) == output.item.fact()
            && entries.iter().all(|(name, _)| Output::at(&outputs, &child(&output.path, name)).is_some())
    };
    !gone.is_empty() && left.iter().all(is_untouched)
}
