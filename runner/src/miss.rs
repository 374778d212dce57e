//! Runs a task that the cache has no result for, and stores what it leaves.

use std::time::Instant;

use rage_cache::{Description, LogWriter, Output, Role, TaskRecord};
use rage_engine::{
    fingerprint::{self, Cause, NewResult},
    observe::{self, Before, HOLDS_SECRET, Observed},
    outputs::{self, Aside, TaskTree, Untouched},
    policy::Refusal,
};
use rage_sandbox_user::Tracer;

use crate::{
    Outcome, Run, TaskReport, clashes,
    process::{self, Ending},
    stdin,
};

/// Runs a task whose locks are held. `cause` is worked out if it is not known yet.
pub fn run_miss(run: &Run, tree: TaskTree, cause: Option<Cause>) -> TaskReport {
    let record = tree.record();
    outputs::mark_committed(tree, &record, Untouched::find(tree, &record).0.iter().map(|it| it.path.as_ref()));
    let record = tree.record();
    let untouched = Untouched::find(tree, &record);
    let description = fingerprint::describe(tree, &run.environment);
    let cause = cause.unwrap_or_else(|| fingerprint::explain(tree, &run.store, &description, &record, &untouched));
    let report = match run.tracer() {
        Err(_) => TaskReport::of(Outcome::Skipped),
        Ok(tracer) => {
            run.reporter.started(tree.task, Some(&cause));
            let traced = tracer
                .ok_or(Refusal::NoTracer)
                .and_then(|tracer| run_and_store(run, tree, tracer, description, &record, &untouched));
            traced.unwrap_or_else(|refusal| TaskReport::of(run_untraced(run, tree, refusal)))
        }
    };
    TaskReport { cause: Some(cause), ..report }
}

/// Runs a task that is never cached.
pub fn run_uncached(run: &Run, tree: TaskTree, refusal: Refusal) -> Outcome {
    let is_traced = run.observes_every_task && !tree.task.is_interactive();
    match is_traced.then(|| run.tracer()) {
        Some(Ok(Some(tracer))) => trace(run, tree, tracer, &[], None).ending.outcome(|| Outcome::NotCached(refusal)),
        _ => run_untraced(run, tree, refusal),
    }
}

fn run_untraced(run: &Run, tree: TaskTree, refusal: Refusal) -> Outcome {
    let ending = process::execute(run, tree, None, None);
    tree.files.forget_all();
    tree.files.forget_installed();
    ending.outcome(|| Outcome::NotCached(refusal))
}

/// Fails, before the task has started, if it cannot be cached.
fn run_and_store(
    run: &Run,
    tree: TaskTree,
    tracer: &Tracer,
    description: Description,
    record: &TaskRecord,
    untouched: &Untouched,
) -> Result<TaskReport, Refusal> {
    run.check_writable().map_err(Refusal::Store)?;
    let continued = fingerprint::run_to_continue(tree, &run.store, record, untouched);
    let claimed = outputs::claimed_outputs(tree);
    let own = untouched.0.iter().copied().filter(|output| output.role != Role::Committed);
    let mut earlier: Vec<Output> = own.chain(&claimed).cloned().collect();
    let in_place = if continued.is_some() { std::mem::take(&mut earlier) } else { Vec::new() };
    let aside = set_aside(run, tree, earlier)?;

    let needles = observe::log_needles(tree, &run.environment);
    let mut log = LogWriter::new(&run.store, &needles);
    let Traced { ending, mut observed, milliseconds } = trace(run, tree, tracer, &in_place, Some(&mut log));
    let succeeded = matches!(ending, Ending::Succeeded);
    let outputs = observe::capture(tree, &run.environment, succeeded.then_some(&run.store), &mut observed);
    if succeeded {
        aside.discard(tree.files)
    } else {
        aside.put_back(tree.files)
    }

    let mut new = record_after(tree, record, claimed, &outputs, (!succeeded).then_some(untouched));
    new.edits = std::mem::take(&mut observed.edits);
    for warning in clashes::shared_outputs(tree, &outputs) {
        run.warn(warning);
    }
    tree.owners.set(new.clone());
    *run.tasks[tree.index].sought.lock() = std::mem::take(&mut observed.sought);
    let is_cacheable = succeeded && observed.refusal.is_none();
    let mut stored_log = if is_cacheable || log.found() & HOLDS_SECRET != 0 { None } else { log.store_if_small() };
    let outcome = ending.outcome(|| {
        new.milliseconds = milliseconds;
        if let Some(pathset) = &continued {
            fingerprint::carry_over(tree, pathset, &new, &mut observed);
        }
        match store(run, tree, description, observed, outputs, log, milliseconds) {
            Ok(result) => {
                new.last = Some(result.key);
                stored_log = result.entry.log;
                if let Some(remote) = &run.remote {
                    result.publish(tree, remote);
                }
                Outcome::Stored
            }
            Err(refusal) => Outcome::NotCached(refusal),
        }
    });
    if let Err(error) = tree.worktree.save_record(new) {
        run.warn(format!("the outputs of {} could not be recorded: {error}", tree.task.label));
    }
    Ok(TaskReport { log: stored_log, ..TaskReport::of(outcome) })
}

fn set_aside(run: &Run, tree: TaskTree, outputs: Vec<Output>) -> Result<Aside, Refusal> {
    for output in &outputs {
        tree.worktree.write_log.note(tree.index, output.path.as_ref());
    }
    Aside::new(&tree.worktree.checkout, &run.store, tree.files, &tree.task.id, outputs)
        .map_err(|error| Refusal::Store(error.to_string()))
}

/// A run that is over, and what its trace showed.
struct Traced {
    ending: Ending,
    observed: Observed,
    milliseconds: u64,
}

fn trace(run: &Run, tree: TaskTree, tracer: &Tracer, in_place: &[Output], log: Option<&mut LogWriter>) -> Traced {
    let record = tree.record();
    let before = Before::take(tree, &record, in_place);
    let mut session = tracer.session(before.recorder(tree));
    before.start.settle();
    let began = Instant::now();
    let ending = process::execute(run, tree, Some(&mut session), log);
    let milliseconds = began.elapsed().as_millis() as u64;
    let trace = session.finish();
    tree.files.forget_all();
    if trace.gap.is_some() {
        tree.files.forget_installed();
    }
    let mut observed = observe::observe(tree, &trace, &before, &record);
    if stdin::may_have_been_read(tree.task.stdin) {
        observed.refuse(Refusal::ReadStdin);
    }
    if run.observes_every_task {
        *run.tasks[tree.index].observed.lock() = Some(observed.clone());
    }
    Traced { ending, observed, milliseconds }
}

/// The task's record once it has left `outputs`. `put_back` holds the earlier outputs if the run failed.
fn record_after(
    tree: TaskTree,
    old: &TaskRecord,
    claimed: Vec<Output>,
    outputs: &[Output],
    put_back: Option<&Untouched>,
) -> TaskRecord {
    let mut record = TaskRecord { outputs: [old.outputs.clone(), claimed].concat(), ..old.clone() };
    record.outputs = outputs::outputs_after(tree, outputs.to_vec(), &record);
    for old in put_back.iter().flat_map(|untouched| &untouched.0) {
        if outputs.binary_search_by(|new| new.path.cmp(&old.path)).is_err() && !record.outputs.contains(old) {
            record.outputs.push((*old).clone());
        }
    }
    record
}

fn store(
    run: &Run,
    tree: TaskTree,
    description: Description,
    mut observed: Observed,
    outputs: Vec<Output>,
    log: LogWriter,
    milliseconds: u64,
) -> Result<NewResult, Refusal> {
    let interfaces = fingerprint::interfaces(tree, &outputs, &mut observed);
    tree.set_interfaces(interfaces.clone());
    for plugin in &tree.policy.plugins {
        if let Some(warning) = plugin.take_warning() {
            run.warn(format!("plugin {}: {warning}", plugin.id()));
        }
    }
    if log.found() & HOLDS_SECRET != 0 {
        observed.refuse(Refusal::Secret);
    }
    if let Some(refusal) = observed.refusal {
        return Err(refusal);
    }
    // The differential test blinds rage to one kind of observation at a time, to show that it would notice.
    #[cfg(debug_assertions)]
    if let Some(blind) = run.environment.get("RAGE_TEST_BLIND") {
        observed.facts.retain(|read, _| *format!("{:?}", read.probe) != *blind);
    }
    let mut result = NewResult::new(&tree.task.id, description, observed, outputs, interfaces, milliseconds)?;
    result.store(tree, &run.store, log).map_err(|error| Refusal::Store(error.to_string()))?;
    Ok(result)
}
