//! Runs a task that the cache has no result for, in the tree as it stands, and stores what it leaves.

use std::time::Instant;

use rage_cache::{Description, LogWriter, Role, TaskLock, Usage};
use rage_engine::{
    fingerprint::{self, Base, Cause, NewResult, StateNote},
    observe::{self, Before, Captured, Circumstances, Observed},
    outputs::{
        self, Aside, CacheNote, Changes, HistoryUpdate, RemovedState, StateFiles, TaskTree, Untouched, WarmResult,
    },
};
use rage_judge::Verdict;
use rage_model::{Obstacle, PortablePathBuf, Reach, Refusal};
use rage_sandbox_user::{Moment, Tracer};
use rage_workspace::Resumption;
use tempfile::TempDir;

use crate::{
    Outcome, Run, TaskReport, TestTally,
    chain::Chain,
    clashes, flaky,
    process::{self, Ending, Provisions},
    stdin, step_files,
    test_files::TestRun,
    transcript::Transcript,
    untraceable,
};

/// Runs a task that the gate has admitted. `cause` is worked out if it is not known yet.
pub fn run_miss(run: &Run, tree: TaskTree, cause: Option<Cause>, lock: Option<&TaskLock>) -> TaskReport {
    run.turn_to_remote(tree.index);
    let record = tree.record();
    let untouched = Untouched::find(tree, &record);
    let description = fingerprint::describe(tree);
    let (cause, tracer) = std::thread::scope(|scope| {
        // Loading the eBPF program takes longer than explaining the miss, so they overlap.
        let explain = || fingerprint::explain(tree, run.caches(), &description, &record, &untouched);
        let explaining = scope.spawn(move || cause.unwrap_or_else(explain));
        let tracer = run.tracer();
        (explaining.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), tracer)
    });
    let Ok(tracer) = tracer else { return TaskReport::of(Outcome::Skipped) };
    run.reporter.started(tree.task, Some(&cause));
    if run.remote.is_some() && fingerprint::only_system_differs(tree, &cause) {
        run.hint(
            r#"only the system differs from a stored result's; "portable": true lets unlike machines share results"#,
        );
    }
    let report = match tracer
        .ok_or(Refusal::NoTracer)
        .and_then(|it| run.check_writable().map(|()| it).map_err(Refusal::Store))
        .and_then(|it| {
            let reason = untraceable::reason(tree, it.kind()).filter(|_| !run.options.force);
            reason.map_or(Ok(it), |reason| Err(Refusal::Untraceable(reason)))
        }) {
        Ok(tracer) => run_and_store(run, tree, tracer, description, &untouched, lock.filter(|_| !run.options.force)),
        Err(refusal) => run_untraced(run, tree, refusal),
    };
    TaskReport { cause: Some(cause), ..report }
}

/// Runs a task that is never cached.
pub fn run_uncached(run: &Run, tree: TaskTree, refusal: Refusal) -> TaskReport {
    let is_traced = run.observes_every_task && !tree.task.is_interactive();
    match is_traced.then(|| run.tracer()) {
        Some(Ok(Some(tracer))) => {
            let Traced { ending, observed, usage, transcript, .. } =
                trace(run, tree, tracer, Start::default(), None, None, None);
            let log = transcript.store(run, tree, &observed.variable_files);
            TaskReport { log, usage, ..ending.report(|| Outcome::NotCached(refusal)) }
        }
        _ => run_untraced(run, tree, refusal),
    }
}

fn run_untraced(run: &Run, tree: TaskTree, refusal: Refusal) -> TaskReport {
    let mut transcript = Transcript::default();
    let ending =
        process::execute(run, tree, None, Provisions::default(), &mut |stream, bytes| transcript.write(stream, bytes));
    tree.files.forget_all();
    tree.files.forget_installed();
    let (log, usage) = (transcript.store(run, tree, &[]), run.gate.take_usage(tree.index as u64));
    TaskReport { log, usage, ..ending.report(|| Outcome::NotCached(refusal)) }
}

/// Steps and test files may be skipped only with the task's `lock`, which restoring their outputs takes.
fn run_and_store(
    run: &Run,
    tree: TaskTree,
    tracer: &Tracer,
    description: Description,
    untouched: &Untouched,
    lock: Option<&TaskLock>,
) -> TaskReport {
    let (note, caches) = (tree.note::<StateNote>(), tree.note::<CacheNote>());
    let history = HistoryUpdate::begin(tree, &run.store);
    let (start, aside) = prepare(run, tree, &description, untouched, &note, &caches);
    let is_plain_start = start.base.is_none() && start.temporary.is_none() && aside.is_none();
    let chain = Chain::new(
        run,
        tree,
        &description,
        lock.is_some()
            && is_plain_start
            && tree.policy.stores_everything()
            && tree.task.settings.resumption() == Resumption::Inferred,
    );

    let tests = TestRun::new(run, tree, &description, untouched, lock.is_some());

    let mut log = LogWriter::new(&run.store);
    let mut traced = trace(run, tree, tracer, start, chain.as_ref(), tests.as_ref().ok(), Some(&mut log));
    let mut restored = chain.as_ref().map(|chain| chain.restore(run, tree, &traced.observed.verdict, lock)).transpose();
    if let Err(reason) = &restored {
        traced.observed.reach = Reach::Nowhere(Refusal::Store(reason.clone()));
    }
    let succeeded = matches!(traced.ending, Ending::Succeeded);
    let verdict = traced.observed.verdict.clone();
    // The next run may go on from one that failed, as a compiler's does on a type error.
    let failed_with = verdict.notes.resumed_with.as_ref().filter(|_| !succeeded && traced.observed.reach.is_shared());
    let captured = observe::capture(tree, succeeded.then_some(&run.store), &mut traced.observed, &mut log);
    match aside {
        Some(aside) if succeeded => aside.discard(),
        Some(aside) => aside.put_back(tree.files),
        None => {}
    }
    for warning in clashes::shared_outputs(tree, &captured.outputs) {
        run.warn(warning);
    }
    let tally = match tests {
        Ok(tests) => tests.finish(run, tree, &description, &mut traced.observed, &captured),
        Err(whole) => Ok(whole.map(|reason| TestTally { whole: Some(reason), ..TestTally::default() })),
    };
    let test_files = tally.unwrap_or_else(|reason| {
        traced.observed.reach = Reach::Nowhere(Refusal::Store(reason.clone()));
        restored = Err(reason);
        None
    });
    let is_flaky = restored.is_ok() && flaky::note_run(run, tree, &description, &traced.ending, &traced.observed);
    let (began, ended) = traced.times;
    let mut changes = changes(tree, &verdict);
    if let Ok(Some(Changes { created, replaced })) = &restored {
        changes.created.extend_from_slice(created);
        changes.replaced.extend_from_slice(replaced);
    }
    let (report, warm) = conclude(run, tree, description, traced, captured, log, chain.as_ref());
    history.finish(tree, &run.store, &changes, warm);
    caches.save(tree, &verdict, tree.record().last.filter(|_| matches!(report.outcome, Outcome::Stored)));
    note.save(tree, as_stored(&verdict.notes.state_files), failed_with.map(|sources| as_stored(sources)));
    if cfg!(debug_assertions) && matches!(report.outcome, Outcome::Stored) {
        fingerprint::assert_would_hit(tree, &run.store, &verdict, began, ended);
    }
    match restored {
        Err(reason) if report.outcome != Outcome::Stopped && report.trouble.is_none() => {
            run.reporter.note(&format!("{} runs again, as {reason}", tree.task.label));
            outputs::remove_created(tree, &as_stored(&verdict.notes.created));
            let record = tree.record();
            run_and_store(run, tree, tracer, fingerprint::describe(tree), &Untouched::find(tree, &record), None)
        }
        _ => {
            let has_flaky_file = test_files.as_ref().is_some_and(|tally| !tally.flaky.is_empty());
            TaskReport { is_flaky: is_flaky || has_flaky_file, test_files, ..report }
        }
    }
}

fn as_stored(paths: &[PortablePathBuf]) -> Vec<bstr::BString> {
    paths.iter().map(|path| path.to_bstring()).collect()
}

/// What a run did to the task's outputs, but for those that it wrote again as they were.
fn changes(tree: TaskTree, verdict: &Verdict) -> Changes {
    let mut replaced = as_stored(&verdict.notes.replaced);
    replaced.retain(|path| !tree.is_as_made(path.as_ref()));
    Changes { created: as_stored(&verdict.notes.created), replaced }
}

/// How the tree was prepared for a run.
#[derive(Default)]
struct Start {
    /// The result that the run may go on from.
    base: Option<Base>,
    removed_state: RemovedState,
    /// An empty temporary folder for the run, which hides the caches in the usual one.
    temporary: Option<TempDir>,
}

/// Leaves the tree as it stands, but for state that cannot be built on, and outputs that the config sets aside.
fn prepare(
    run: &Run,
    tree: TaskTree,
    description: &Description,
    untouched: &Untouched,
    note: &StateNote,
    caches: &CacheNote,
) -> (Start, Option<Aside>) {
    let settings = &tree.task.settings;
    let may_resume = !run.options.force || settings.resumption() == Resumption::Vouched;
    let base = may_resume.then(|| Base::find(tree, &run.store, description, untouched, note)).flatten();
    let StateFiles { mut removable, has_others } = StateFiles::find(tree, &note.files);
    if settings.resumption() == Resumption::Vouched {
        removable.clear();
    } else if let Some(base) = &base {
        outputs::backdate(tree, base.state_to_backdate());
        removable.retain(|path| !untouched.0.iter().any(|output| output.path == *path && output.role == Role::Own));
    }
    let movable = (settings.sets_outputs_aside() && base.is_none() && !has_others)
        .then(|| outputs::movable_outputs(tree, &run.store, untouched));
    let removed_state = RemovedState::remove(tree, &run.store, &removable);
    let movable =
        movable.flatten().filter(|outputs| !outputs.is_empty() && removed_state.paths().len() == removable.len());
    // If they cannot be moved, the task runs with them in place.
    let aside = movable.and_then(|outputs| Aside::new(tree, outputs).ok());
    let mut start = Start { base, removed_state, temporary: None };
    if settings.resumption() == Resumption::Never {
        caches.remove_from_workspace(tree);
        start.temporary = caches.has_temporary(tree).then(|| TempDir::with_prefix("rage-cold").ok()).flatten();
    } else if start.base.is_none() && removable.is_empty() && aside.is_none() {
        start.base = Base::find_repeated(tree, &run.store, description, untouched, caches);
    }
    (start, aside)
}

/// A run that is over, and what its trace showed.
struct Traced {
    ending: Ending,
    observed: Observed,
    milliseconds: u64,
    usage: Option<Usage>,
    transcript: Transcript,
    /// When it began and ended, by the clock that files go by.
    times: (Moment, Moment),
}

fn trace(
    run: &Run,
    tree: TaskTree,
    tracer: &Tracer,
    Start { base, removed_state, temporary }: Start,
    chain: Option<&Chain>,
    tests: Option<&TestRun>,
    mut log: Option<&mut LogWriter>,
) -> Traced {
    let summary = log.as_ref().and_then(|_| step_files::own_summary(run));
    let before = Before::take(tree, &tree.record());
    let mut session = tracer.session(tests.into_iter().fold(before.recorder(tree), |it, tests| tests.prepare(it)));
    before.start.settle();
    let (began, mut transcript) = (Instant::now(), Transcript::default());
    let temporary = temporary.as_ref().map(TempDir::path);
    let provisions = Provisions { temporary, summary: summary.as_deref(), chain, tests };
    let mut execute = || {
        process::execute(run, tree, Some(&mut session), provisions, &mut |stream, bytes| {
            transcript.write(stream, bytes);
            log.iter_mut().for_each(|log| log.write(stream, bytes))
        })
    };
    let ending = match tests {
        Some(tests) => tests.attend(tree, execute),
        None => execute(),
    };
    let (skipped, time_skipped) = chain.map(Chain::finish).unwrap_or_default();
    let milliseconds = began.elapsed().as_millis() as u64 + time_skipped;
    untraceable::remember(tree, tracer.kind(), session.clash());
    let trace = session.finish();
    let step_refusal = step_files::refusal(run, &trace);
    let times = (before.start, Moment::after_earlier_writes());
    if cfg!(debug_assertions) {
        // The self-check excuses a save that is stamped after the end, so no later save may look earlier.
        times.1.settle();
    }
    tree.files.forget_all();
    if trace.gap.is_some() {
        tree.files.forget_installed();
    }
    let circumstances = Circumstances {
        base: base.map(Base::for_judge),
        set_aside: removed_state.paths(),
        skipped,
        tests: tests.and_then(|tests| tests.for_judge(tree)),
        has_succeeded: matches!(ending, Ending::Succeeded),
        is_watched: run.observes_every_task,
    };
    let mut observed = observe::observe(tree, trace, &before, circumstances);
    removed_state.put_back(tree, &run.store, &observed.verdict.notes.unused_state);
    tests.inspect(|tests| tests.check(&mut observed));
    if step_files::pass_on(run, summary, log) || tests.is_some_and(TestRun::is_partial) {
        chain.inspect(|chain| chain.keep_whole());
    }
    observed.reach = step_refusal.map_or(observed.reach, Reach::Nowhere);
    if stdin::may_have_been_read(tree.task.stdin) {
        observed.refuse(Refusal::ReadStdin);
    }
    if process::was_cut_off(run, tree.task) {
        observed.refuse(Refusal::CutOff);
    }
    if run.observes_every_task {
        *run.tasks[tree.index].observed.lock() = Some(observed.clone());
    }
    Traced { ending, observed, milliseconds, usage: run.gate.take_usage(tree.index as u64), transcript, times }
}

/// Stores the result if there is one, and records the outputs as the task's either way.
fn conclude(
    run: &Run,
    tree: TaskTree,
    description: Description,
    traced: Traced,
    captured: Captured,
    log: LogWriter,
    chain: Option<&Chain>,
) -> (TaskReport, Option<WarmResult>) {
    let Traced { ending, observed, milliseconds, usage, transcript, .. } = traced;
    let old = tree.record();
    let succeeded = matches!(ending, Ending::Succeeded);
    let edits = as_stored(&observed.verdict.notes.edits);
    let mut record = outputs::record_after(tree, &old, captured.outputs.clone(), edits, succeeded);
    tree.owners.set(record.clone());
    *run.tasks[tree.index].sought.lock() = as_stored(&observed.verdict.notes.sought);
    let is_repeatable = observed.verdict.outputs.values().all(|output| output.role != Role::User);
    *run.tasks[tree.index].created.lock() = is_repeatable.then(|| as_stored(&observed.verdict.notes.created));

    let variable_files = observed.variable_files.clone();
    let mut stored_log = None;
    if observed.reach.refusal().is_some_and(|refusal| !refusal.is_temporary()) {
        // No result can bring back what such a run makes, such as a download or a backup.
        for output in record.outputs.iter_mut().filter(|output| output.role == Role::Own) {
            output.role = Role::Retained;
        }
    }
    let (verdict, refusals, unshared) =
        (observed.verdict.clone(), observed.refusals.clone(), observed.unshared.clone());
    let mut warm = None;
    let mut report = ending.report(|| {
        record.milliseconds = milliseconds;
        match store(run, tree, description, observed, captured, log, (milliseconds, usage)) {
            Ok(result) => {
                record.last = Some(result.key);
                stored_log = result.entry.log;
                warm = result.for_history(tree, &run.store, &verdict.notes);
                chain.inspect(|chain| chain.store(run, tree, &verdict, &result));
                if let Some(remote) = &run.remote {
                    result.publish(tree, remote);
                }
                Outcome::Stored
            }
            Err(refusal) => Outcome::NotCached(refusal),
        }
    });
    match (&report.outcome, unshared) {
        (Outcome::NotCached(refusal), _) if refusals.iter().any(|it| it.refusal == *refusal) => {
            report.obstacles = Obstacle::of_refusals(&refusals);
        }
        (Outcome::Stored, Some(obstacle)) => {
            let fate = if run.remote.is_some() { "is not uploaded" } else { "will not hit in another checkout" };
            run.reporter.note(&format!("{} {fate}, as {}", tree.task.label, obstacle.reason));
            obstacle.advice.iter().for_each(|advice| run.hint(&format!("to share such a task's results, {advice}")));
            report.obstacles = vec![obstacle];
        }
        _ => {}
    }
    if let Err(error) = tree.worktree.save_record(record) {
        run.warn(format!("the outputs of {} could not be recorded: {error}", tree.task.label));
    }
    let log = stored_log.or_else(|| transcript.store(run, tree, &variable_files));
    (TaskReport { log, usage, ..report }, warm)
}

fn store(
    run: &Run,
    tree: TaskTree,
    description: Description,
    mut observed: Observed,
    captured: Captured,
    log: LogWriter,
    (milliseconds, usage): (u64, Option<Usage>),
) -> Result<NewResult, Refusal> {
    let interfaces = fingerprint::interfaces(tree, &captured.outputs, &mut observed);
    tree.set_interfaces(interfaces.clone());
    for plugin in &tree.policy.plugins {
        if let Some(warning) = plugin.take_warning() {
            run.warn(format!("plugin {}: {warning}", plugin.id()));
        }
    }
    if let Some(refusal) = observed.reach.refusal() {
        return Err(refusal.clone());
    }
    let mut result = NewResult::new(tree, &run.store, description, observed, captured, interfaces, milliseconds)?;
    result.entry.usage = usage;
    result.store(tree, &run.store, log).map_err(|error| Refusal::Store(error.to_string()))?;
    Ok(result)
}
