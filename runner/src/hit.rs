//! Asks the cache for a task, and on a hit restores its outputs and replays its log.

use std::time::Duration;

use bstr::ByteSlice;
use rage_cache::{Entry, Kind, LogReader, Stream, TaskLock, TaskRecord};
use rage_engine::{
    fingerprint::{self, Caches, Cause, Hit},
    outputs::{self, Expected, HitRecord, Plan, TaskTree, Untouched},
};
use rage_model::OrLog;

use crate::{Outcome, Run, TaskReport, admission};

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

#[allow(clippy::large_enum_variant, reason = "it is never stored, and a box would cost each hit")]
pub enum Answer {
    /// It was a hit, or the run ended while it waited at the gate.
    Done(TaskReport),
    /// With the cause, if an entry fits but cannot be used.
    Miss(Option<Cause>),
}

/// A hit that changes no file does not go to the gate. `lock` is the task's own, if it has been admitted already.
pub fn ask_cache(run: &Run, tree: TaskTree, source: Source, lock: Option<&TaskLock>) -> Answer {
    let Some(hit) = find(run, tree, source) else { return Answer::Miss(None) };
    let plan = plan(tree, &hit, source);
    if let Some(remote) = &run.remote {
        remote.fetch_result(&hit.result.strong, plan.blobs().chain(hit.entry.log));
    }
    if plan.is_empty() {
        return give(run, tree, source, &hit, &plan, || Ok(()));
    }
    let admission = if lock.is_none() { admission::to_restore(run, tree) } else { None };
    let Some(lock) = lock.or(admission.as_ref().and_then(|admission| admission.lock.as_ref())) else {
        return Answer::Done(TaskReport::of(Outcome::Skipped));
    };
    // Files may have been saved during the download or the wait. So the lookup is made again, and the restore
    // touches only files that have not changed since before that.
    let expected = plan.paths().map(|path| (path.into(), tree.files.fresh_stat(path))).collect();
    restore(run, tree, source, lock, expected)
}

fn restore(run: &Run, tree: TaskTree, source: Source, lock: &TaskLock, mut expected: Expected) -> Answer {
    let Some(hit) = find(run, tree, source) else { return Answer::Miss(None) };
    let plan = plan(tree, &hit, source);
    let unforeseen: Vec<_> = plan.paths().filter(|path| !expected.contains_key(*path)).collect();
    if let Some(remote) = run.remote.as_ref().filter(|_| !unforeseen.is_empty()) {
        remote.fetch_result(&hit.result.strong, plan.blobs().chain(hit.entry.log));
    }
    expected.extend(unforeseen.into_iter().map(|path| (path.into(), tree.files.stat(path))));
    // A deferred hit has emptied the paths that it has yet to write, so whatever is there now is somebody's.
    let mut occupied = plan.paths().filter(|path| !matches!(tree.files.stat(path).kind, Kind::Absent | Kind::Dir));
    if let (Source::Deferred(_), Some(path)) = (source, occupied.next()) {
        return Answer::Miss(Some(Cause::Unusable(format!("{path} is in the way of its cached result"))));
    }
    let record = HitRecord::begin(tree, &run.store, &plan);
    let answer = give(run, tree, source, &hit, &plan, || {
        let replaced = outputs::restore_hit(tree, &run.store, &plan, &expected, &hit.entry, lock);
        note_replaced(run, tree, &replaced.map_err(|error| error.to_string())?);
        Ok(())
    });
    if matches!(answer, Answer::Done(_)) {
        record.finish(tree, &run.store, hit.result, hit.supersedes);
    }
    answer
}

/// Tells the user of the files that a restore has replaced, and that no task had made.
pub fn note_replaced(run: &Run, tree: TaskTree, replaced: &[bstr::BString]) {
    if let [first, rest @ ..] = replaced {
        let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
        let label = &tree.task.label;
        run.reporter.note(&format!("{label} replaced {first}{more}, which no task can make again; see `rage recover`"));
    }
}

fn find(run: &Run, tree: TaskTree, source: Source) -> Option<Hit> {
    if let Source::Deferred(hit) = source {
        return Some(Hit { outdated: Vec::new(), ..hit.clone() });
    }
    run.remote.iter().for_each(rage_remote::Remote::prefetch_if_cold);
    let record = tree.record();
    let look_up = |caches| {
        fingerprint::lookup(tree, caches, &fingerprint::describe(tree), &record, &Untouched::find(tree, &record))
    };
    if run.remote.is_some() && !tree.files.doubts_remembered() {
        if let Some(hit) = look_up(Caches { content_only: true, non_strict: false, ..run.caches() }) {
            return Some(hit);
        }
        run.turn_to_remote(tree.index);
    }
    look_up(run.caches())
}

fn plan<'a>(tree: TaskTree, hit: &'a Hit, source: Source) -> Plan<'a> {
    outputs::plan_hit(tree, &hit.entry, &hit.outdated, matches!(source, Source::Lookup))
}

/// Has `write` put the outputs in place, records them as the task's, and replays the log.
fn give(
    run: &Run,
    tree: TaskTree,
    source: Source,
    hit: &Hit,
    plan: &Plan,
    write: impl FnOnce() -> Result<(), String>,
) -> Answer {
    let record = tree.record();
    let log = hit.entry.log.filter(|_| matches!(source, Source::Lookup));
    let log =
        log.map(|blob| LogReader::open(&run.store, &blob).ok_or("its cached log is missing or damaged".to_owned()));
    let log = match log.transpose().and_then(|log| write().map(|()| log)) {
        Ok(log) => log,
        Err(reason) => return Answer::Miss(Some(Cause::Unusable(reason))),
    };
    if record.last != Some(hit.result) || record.outputs != hit.entry.outputs {
        record_outputs(tree, hit, &record);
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
    Answer::Done(TaskReport { log: hit.entry.log, usage: hit.entry.usage, ..TaskReport::of(outcome) })
}

fn record_outputs(tree: TaskTree, hit: &Hit, old: &TaskRecord) {
    let after = outputs::record_after(tree, old, hit.entry.outputs.clone(), Vec::new(), true);
    let new = TaskRecord { last: Some(hit.result), milliseconds: hit.entry.milliseconds, ..after };
    if new != *tree.record() {
        // If this fails, later runs take the outputs for the user's files, which is safe.
        tree.worktree.save_record(new).or_log("save a task's record");
    }
}

/// Hands over an entry's log, with this checkout's path in place of the one that it was made in. Gives what the task
/// appended to the summary of its CI step.
pub fn replay_here(tree: TaskTree, log: LogReader, entry: &Entry, mut emit: impl FnMut(Stream, &[u8])) -> Vec<u8> {
    let root = tree.files.roots.root.as_os_str().as_encoded_bytes();
    match entry.root.as_ref().filter(|logged| *logged != root && !logged.is_empty()) {
        Some(other) => log.replay(|stream, bytes| emit(stream, &bytes.replace(other, root))).replace(other, root),
        None => log.replay(emit),
    }
}

fn replay(run: &Run, tree: TaskTree, log: LogReader, entry: &Entry) {
    let summary = replay_here(tree, log, entry, |stream, bytes| run.reporter.output(tree.task, stream, bytes));
    crate::step_files::append(run, &summary);
}
