//! Runs again the tasks that read a file before another task of the same run had written it.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use rage_cache::Overlap;
use rage_engine::{
    fingerprint::{describe, lookup},
    outputs::{TaskTree, Untouched, remove_created},
};

use crate::{OnFailure, Outcome, Run, Session, Work, order, schedule};

/// A task that is run again may show a further race. Those that are left after this many rounds get only a warning.
const ROUNDS: usize = 3;

/// Once every task has had its turn, learns their order, and repeats those that did not keep to it.
pub fn settle(session: &Session, concurrency: usize) {
    let run = session.run;
    let graph = run.worktree.graph;
    for _ in 0..ROUNDS {
        order::learn(run);
        // The servers that tasks need have been stopped by now.
        if run.control.interruption().is_some() || run.is_aborted() || graph.tasks.iter().any(|it| it.is_persistent()) {
            return;
        }
        let raced: Vec<bool> = (0..graph.tasks.len()).map(|index| !early_makers(run, index).is_empty()).collect();
        let has_failed = |index: &usize| matches!(outcome(run, *index), Outcome::Failed(_));
        let stays_failed = (0..raced.len()).filter(has_failed).any(|index| !raced[index]);
        if !raced.contains(&true) || (stays_failed && run.options.on_failure == OnFailure::Stop) {
            return;
        }
        run.resume();
        let round = Round { session, was_repeated: raced.iter().map(|_| AtomicBool::new(false)).collect(), raced };
        schedule(graph, concurrency, &round);
        if !round.was_repeated.iter().any(|it| it.load(SeqCst)) {
            return;
        }
    }
}

fn outcome(run: &Run, index: usize) -> Outcome {
    run.report(index).map_or(Outcome::Skipped, |report| report.outcome)
}

/// The tasks whose outputs a task reads, and that were not over when it began.
fn early_makers(run: &Run, reader: usize) -> Vec<usize> {
    let order = run.worktree.order.lock();
    let makers = order.needs(reader).filter(|(_, edge)| edge.overlap == Overlap::Reads).map(|(maker, _)| maker);
    let was_early = |maker: &usize| {
        let is_done = outcome(run, *maker) != Outcome::Skipped && run.worktree.write_log.came_before(*maker, reader);
        !is_done && outcome(run, reader) != Outcome::Skipped
    };
    makers.filter(was_early).collect()
}

/// A further pass over the graph, which leaves alone the tasks that no race has reached.
struct Round<'a> {
    session: &'a Session<'a>,
    /// By task: it began before a task whose outputs it reads was over.
    raced: Vec<bool>,
    /// By task: this round has performed it.
    was_repeated: Vec<AtomicBool>,
}

impl Round<'_> {
    /// The task that may have changed what this one read, if there is one.
    fn culprit(&self, tree: TaskTree) -> Option<usize> {
        let run = self.session.run;
        let learned = self.learned_needs(tree.index);
        let mut before = tree.upstream().into_iter().chain(learned.iter().copied());
        let repeated = before.find(|need| self.was_repeated[*need].load(SeqCst));
        repeated.or_else(|| {
            let paths = if self.raced[tree.index] { order::paths_read(run, tree) } else { Vec::new() };
            let mut writers = paths.iter().flat_map(|path| run.worktree.write_log.writers(path.as_ref()));
            writers.find(|it| learned.contains(it) && !run.worktree.write_log.came_before(*it, tree.index))
        })
    }

    /// Whether a task that has had its turn must have another.
    fn is_outdated(&self, tree: TaskTree, outcome: &Outcome) -> bool {
        let run = self.session.run;
        let Some(culprit) = self.culprit(tree) else { return false };
        let (label, other) = (&tree.task.label, &tree.graph.tasks[culprit].label);
        let may_act = matches!(outcome, Outcome::NotCached(refusal) if !refusal.is_temporary());
        let created = run.tasks[tree.index].created.lock().clone();
        let Some(created) = created.filter(|_| !may_act && run.reason_not_to_cache(tree.task).is_none()) else {
            let reason = "rage does not repeat a task that is uncached or edits your files";
            run.warn(format!("{label} may have used old outputs of {other}; {reason}"));
            return false;
        };
        let record = tree.record();
        let hit = lookup(tree, run.caches(), &describe(tree), &record, &Untouched::find(tree, &record));
        let holds = matches!(outcome, Outcome::Stored | Outcome::Hit { .. })
            && hit.is_some_and(|hit| Some(hit.result) == record.last);
        if !holds {
            run.reporter.note(&format!("{label} runs again, as it began before {other} had written what it reads"));
            remove_created(tree, &created);
        }
        !holds
    }
}

impl Work for Round<'_> {
    fn perform(&self, index: usize) -> bool {
        let run = self.session.run;
        let outcome = outcome(run, index);
        if outcome == Outcome::Skipped || self.is_outdated(run.task(index), &outcome) {
            self.was_repeated[index].store(true, SeqCst);
            return self.session.perform(index);
        }
        if !outcome.is_success() && run.options.on_failure == OnFailure::Stop {
            run.give_up();
        }
        outcome.is_success() || run.options.on_failure == OnFailure::RunAll
    }

    fn await_ready(&self, index: usize) -> bool {
        self.session.await_ready(index)
    }

    fn estimate(&self, index: usize) -> u64 {
        self.session.estimate(index)
    }

    fn learned_needs(&self, index: usize) -> Vec<usize> {
        self.session.learned_needs(index)
    }

    fn stalled_tasks(&self) -> usize {
        self.session.stalled_tasks()
    }

    fn is_over(&self) -> bool {
        self.session.is_over()
    }
}
