//! Asks the cache for a task, and on a hit restores its outputs and replays its log.

use std::time::Duration;

use bstr::ByteSlice;
use rage_cache::{Entry, LogReader, TaskLock, TaskRecord};
use rage_engine::{
    fingerprint::{self, Cause, Hit},
    outputs::{self, Plan, TaskTree, Untouched},
};

use crate::{Outcome, Run, TaskReport, locks};

/// Where the result is to come from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    /// From a lookup. Its log is replayed, and its outputs may be deferred.
    Lookup,
    /// From a lookup after a worker has run the task, and has shown its log.
    Worker,
    /// From an earlier hit in this run, whose log has been shown.
    Deferred(&'a Hit),
}

pub enum Answer {
    /// It was a hit, or the run ended while it waited for its lock.
    Done(TaskReport),
    /// With the cause, if an entry fits but cannot be used.
    Miss(Option<Cause>),
}

/// A hit that changes no file takes no lock. Any other is looked up again once the task's `lock` is held.
pub fn ask_cache(run: &Run, tree: TaskTree, source: Source, lock: Option<&TaskLock>) -> Answer {
    let record = tree.record();
    let untouched = Untouched::find(tree, &record);
    let hit = match source {
        Source::Deferred(hit) => Some(hit.clone()),
        Source::Lookup | Source::Worker => {
            let weak = fingerprint::describe(tree, &run.environment).fingerprint();
            fingerprint::lookup(tree, run.caches(), weak, &record, &untouched)
        }
    };
    let Some(hit) = hit else {
        // Before the task runs, outputs that were committed meanwhile become the user's, which changes its inputs.
        let paths = untouched.0.iter().map(|output| output.path.as_ref());
        if lock.is_some() && outputs::mark_committed(tree, &record, paths) {
            return ask_cache(run, tree, source, lock);
        }
        return Answer::Miss(None);
    };
    let is_new = matches!(source, Source::Lookup);
    let plan = outputs::plan_hit(tree, &hit.entry, &hit.preexisting, &untouched, is_new);
    if !plan.is_empty() && lock.is_none() {
        return match locks::to_restore(run, tree) {
            Some(locks) => ask_cache(run, tree, source, Some(&locks.own)),
            None => Answer::Done(TaskReport::of(Outcome::Skipped)),
        };
    }
    if outputs::mark_committed(tree, &record, plan.paths()) {
        return ask_cache(run, tree, source, lock);
    }
    let log = match restore(run, tree, &hit.entry, &plan, lock, is_new) {
        Ok(log) => log,
        Err(reason) => return Answer::Miss(Some(Cause::Unusable(reason))),
    };
    if record.last != Some(hit.result) || !plan.is_empty() || hit.entry.outputs.len() > untouched.0.len() {
        record_outputs(tree, &hit, &record);
    }
    tree.set_interfaces(hit.entry.abi.clone());
    if !plan.deferred.is_empty() {
        tree.worktree.deferred.add(tree.index, &plan.deferred);
        *run.tasks[tree.index].deferred_hit.lock() = Some(Box::new(hit.clone()));
    }
    if let Some(log) = log {
        replay(run, tree, log, &hit.entry);
    }
    let outcome = Outcome::Hit { saved: Duration::from_millis(hit.entry.milliseconds), strict: hit.strict };
    Answer::Done(TaskReport { log: hit.entry.log, ..TaskReport::of(outcome) })
}

/// Downloads what the plan needs and carries it out. Gives the log, if it is wanted and there is one.
fn restore(
    run: &Run,
    tree: TaskTree,
    entry: &Entry,
    plan: &Plan,
    lock: Option<&TaskLock>,
    wants_log: bool,
) -> Result<Option<LogReader>, String> {
    if let Some(remote) = &run.remote {
        remote.fetch(plan.blobs().chain(entry.log));
    }
    let log = entry
        .log
        .filter(|_| wants_log)
        .map(|blob| LogReader::open(&run.store, &blob).ok_or("its cached log is missing or damaged"))
        .transpose()?;
    if let Some(lock) = lock.filter(|_| !plan.is_empty()) {
        outputs::restore_hit(tree, &run.store, plan, entry, lock)?;
    }
    Ok(log)
}

fn record_outputs(tree: TaskTree, hit: &Hit, old: &TaskRecord) {
    let outputs = outputs::outputs_after(tree, hit.entry.outputs.clone(), old);
    let new = TaskRecord { outputs, last: Some(hit.result), milliseconds: hit.entry.milliseconds, ..old.clone() };
    if new != *tree.record() {
        // If this fails, later runs take the outputs for the user's files, which is safe.
        _ = tree.worktree.save_record(new);
    }
}

fn replay(run: &Run, tree: TaskTree, log: LogReader, entry: &Entry) {
    let root = tree.files.roots.root.as_os_str().as_encoded_bytes();
    let other_root = entry.logged_root.as_ref().filter(|logged| *logged != root && !logged.is_empty());
    log.replay(|stream, bytes| match other_root {
        Some(other_root) => run.reporter.output(tree.task, stream, &bytes.replace(other_root, root)),
        None => run.reporter.output(tree.task, stream, bytes),
    });
}
