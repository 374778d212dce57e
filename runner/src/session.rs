//! Performs a run's tasks for the scheduler, and winds the run up.

use std::time::{Duration, Instant};

use bytesize::ByteSize;
use foldhash::HashMap;
use rage_graph::label_of;
use rage_model::cancel;

use crate::{Error, Executor, Local, OnFailure, Outcome, Run, TaskReport, Work, clashes, lifecycle, traffic};

/// A run, with the executor of its misses.
#[derive(Clone, Copy)]
pub struct Session<'a> {
    /// What the tasks share.
    pub run: &'a Run<'a>,
    /// Where those that miss are run.
    pub executor: &'a dyn Executor,
}

impl<'a> Session<'a> {
    /// A session that runs every task on this machine.
    pub fn local(run: &'a Run<'a>) -> Self {
        Self { run, executor: &Local }
    }

    /// Warns of tasks that read another's outputs without depending on it. [`Self::finish`] does so if this has not.
    pub fn warn_of_missing_edges(&self) {
        let mut advised = Vec::new();
        for tree in self.run.tasks() {
            let sought = std::mem::take(&mut *self.run.tasks[tree.index].sought.lock());
            for warning in clashes::missing_edges(tree, &sought, &mut advised) {
                self.run.warn(warning);
            }
        }
    }

    /// Waits for uploads, trims the cache, and gives a report for each task in the graph's order.
    pub fn finish(&self) -> Result<Vec<TaskReport>, Error> {
        let run = self.run;
        if let Some(error) = run.take_fatal_error() {
            return Err(error);
        }
        self.warn_of_missing_edges();
        run.save_hashes();
        self.forget_old_arguments();
        self.flush_uploads();
        self.limit_cache();
        let skipped = TaskReport { began: run.began.elapsed(), ..TaskReport::of(Outcome::Skipped) };
        let reports = run.tasks().map(|tree| {
            run.report(tree.index).unwrap_or_else(|| {
                run.reporter.finished(tree.task, &skipped);
                skipped.clone()
            })
        });
        Ok(reports.collect())
    }

    /// CI may pass a new argument for each commit, and each list of arguments has a record.
    fn forget_old_arguments(&self) {
        let worktree = &self.run.worktree;
        let ran = worktree.graph.tasks.iter().filter(|task| task.id != task.label);
        let mut variants: HashMap<&str, Vec<_>> = ran.map(|task| (task.label.as_str(), Vec::new())).collect();
        if variants.is_empty() || self.run.store.written() == 0 {
            return;
        }
        for record in worktree.owners.records() {
            let label = label_of(&record.task);
            if let Some(list) = variants.get_mut(label).filter(|_| label != record.task) {
                list.push(record);
            }
        }
        for records in variants.into_values() {
            worktree.checkout.thin_out(records);
        }
    }

    fn limit_cache(&self) {
        let (run, size) = (self.run, |bytes| ByteSize(bytes).display().iec());
        match run.store.limit_size(run.options.max_size) {
            Ok(trimmed) => trimmed.oversized.into_iter().for_each(|(task, bytes)| {
                let (label, bytes, limit) = (label_of(&task), size(bytes), size(run.options.max_size));
                run.warn(format!("the result of {label} is not kept, as its {bytes} are too much for a cache of {limit}; see RAGE_CACHE_MAX_SIZE"));
            }),
            Err(_) if cancel::is_cancelled() => {}
            Err(error) => run.warn(format!("the cache could not be trimmed: {error}")),
        }
    }

    fn flush_uploads(&self) {
        let Some(remote) = &self.run.remote else { return };
        let mut told: Option<Instant> = None;
        remote.flush(|left| {
            if told.is_none_or(|told| told.elapsed() > Duration::from_secs(2)) {
                self.run.reporter.note(&format!("uploading to the remote cache: {left} to go"));
                told = Some(Instant::now());
            }
        });
        self.run.pass_on_remote_warnings();
        if let Some(line) = traffic::describe(&remote.traffic()) {
            self.run.reporter.note(&line);
        }
    }
}

impl Work for Session<'_> {
    fn perform(&self, index: usize) -> bool {
        self.run.worktree.write_log.begin(index);
        lifecycle::perform(self.run, self.executor, index) || self.run.options.on_failure == OnFailure::RunAll
    }

    fn await_ready(&self, index: usize) -> bool {
        self.run.control.consoles.of(&self.run.task(index).task.id).await_ready()
    }

    fn dismiss_helpers(&self) {
        if self.run.worktree.graph.tasks.iter().any(|task| task.is_persistent()) {
            self.run.control.stop_persistent();
        }
    }

    fn estimate(&self, index: usize) -> u64 {
        self.run.task(index).record().milliseconds.max(1)
    }

    fn learned_needs(&self, index: usize) -> Vec<usize> {
        self.run.task(index).learned_needs()
    }

    fn rank(&self, chains: &[u64]) {
        self.run.ranks.get_or_init(|| chains.to_vec());
    }

    fn stalled_tasks(&self) -> usize {
        self.run.gate.stalled_tasks()
    }

    fn is_over(&self) -> bool {
        self.run.is_over()
    }
}
