//! Which tasks a round has a reason to do.
//!
//! Somebody else's write to an output is no reason. Another watch with other variables, or a production build, would
//! otherwise be undone at once. Such outputs are put right only when a task that is due needs them.

use std::sync::Arc;

use bstr::BStr;
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{Fact, Kind, Observation, Output, Role, child, parents};
use rage_engine::outputs::TaskTree;
use rage_runner::{OnFailure, Run};

use crate::checkpoint::Checkpoint;

/// Each task's latest checkpoint, by its id.
#[derive(Default)]
pub struct Checkpoints(pub Mutex<HashMap<String, Arc<Checkpoint>>>);

impl Checkpoints {
    pub fn of(&self, tree: TaskTree) -> Option<Arc<Checkpoint>> {
        self.0.lock().get(&tree.task.id).cloned()
    }

    /// Whether a checkpoint holds, but for what somebody else has done to the outputs of the watch's tasks.
    pub fn holds_but_for_outputs(&self, tree: TaskTree, checkpoint: &Checkpoint) -> bool {
        let confirmed = *checkpoint.confirmed.lock();
        // A change is the watch's own work if the output's task has been done since the checkpoint last held.
        let is_old_product = |path: &BStr| {
            let all = self.0.lock();
            let made = all.values().filter(|maker| maker.products.contains(path)).map(|maker| maker.taken).max();
            made.is_some_and(|made| made <= confirmed)
        };
        let is_output_folder = |path: &BStr| is_old_product(path) && !tree.worktree.is_tracked(path);
        checkpoint.holds(tree, |read: &Observation, old: &Fact| match read.path().map(BStr::new) {
            Some(folder) if read.probe.is_listing() => is_output_folder(folder),
            Some(path) => is_old_product(path) || (*old == Fact::Absent && parents(path).any(is_output_folder)),
            None => false,
        })
    }

    /// For each task, whether it must be as this watch left it: it is due, may become so, or comes before such a task.
    pub fn needed(&self, run: &Run) -> Vec<bool> {
        let (mut needed, mut blocks) = (Vec::new(), Vec::new());
        for tree in run.tasks() {
            let checkpoint = self.of(tree);
            let is_blocked = tree.task.needs.iter().any(|need| blocks[*need]);
            let is_due = || {
                checkpoint
                    .as_ref()
                    .is_none_or(|it| !self.holds_but_for_outputs(tree, it) || are_outputs_deleted(run, tree, it))
            };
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
