//! One task's life, as a sequence of states.

use std::{
    cell::{Cell, LazyCell},
    sync::atomic::Ordering::SeqCst,
    time::{Duration, Instant},
};

use rage_engine::{
    fingerprint::{self, Cause, Hit, Miss},
    outputs::{TaskTree, Untouched},
};
use rage_model::{OrLog, Refusal};

use crate::{
    Executor, Local, OnFailure, Outcome, Phase, Placement, Receipt, Rejection, Run, TaskReport,
    admission::{self, Admission, Purpose, Turned},
    attempts::{self, Attempts, Retry},
    estimate,
    gate::Share,
    hit::{Answer, Source, ask_cache},
    miss, server,
    transcript::LastLog,
};

/// Where a task is in its life. A cause is `None` while a lookup may still hit.
#[allow(clippy::large_enum_variant, reason = "it is never stored, and a box would cost each hit")]
enum State {
    /// It runs without the cache, for this reason.
    Uncached(&'static str),
    /// The cache has yet to be asked.
    LookUp,
    /// It was a hit earlier in this run, and the outputs that were left unwritten are needed now.
    Materialize(Box<Hit>),
    /// It will run, so the outputs of the tasks before it must be on disk.
    Missed(Option<Cause>),
    /// The executor has yet to say where it runs.
    Place(Option<Cause>),
    /// It ran elsewhere, and that result has yet to be found to hold here.
    Verify(Box<Receipt>, Cause),
    /// It runs on this machine, once the gate admits it.
    RunHere(Option<Cause>),
    /// It is over.
    Done(TaskReport),
}

impl State {
    fn done(outcome: Outcome) -> Self {
        Self::Done(TaskReport::of(outcome))
    }
}

/// Takes a task from its start to its report. Says whether it succeeded.
pub fn perform(run: &Run, executor: &dyn Executor, index: usize) -> bool {
    let began = run.began.elapsed();
    let life = Life { run, executor, tree: run.task(index), has_followed: Cell::new(false) };
    let first = match run.reason_not_to_cache(life.tree.task) {
        Some(reason) => State::Uncached(reason),
        None if run.options.force => State::Missed(Some(Cause::Forced)),
        None => State::LookUp,
    };
    let busy = usize::from(!life.tree.task.is_persistent());
    run.control.consoles.busy.fetch_add(busy, SeqCst);
    let report = life.go_on_from(first);
    run.control.consoles.busy.fetch_sub(busy, SeqCst);
    if life.tree.task.is_persistent() {
        run.control.consoles.of(&life.tree.task.id).enter(Phase::Ended { succeeded: report.outcome.is_success() });
    }
    life.save_cause(&report);
    life.save_log(&report);
    life.conclude(report, began)
}

struct Life<'a> {
    run: &'a Run<'a>,
    executor: &'a dyn Executor,
    tree: TaskTree<'a>,
    /// Whether it has waited for another checkout to make its result.
    has_followed: Cell<bool>,
}

/// What writing the deferred outputs of a task's dependencies came to.
enum Upstream {
    WasOnDisk,
    Written,
    Failed,
}

impl Life<'_> {
    fn go_on_from(&self, mut state: State) -> TaskReport {
        loop {
            state = match state {
                State::Uncached(reason) => self.run_uncached(reason),
                State::LookUp => self.look_up(Source::Lookup),
                State::Materialize(hit) => self.look_up(Source::Deferred(&hit)),
                State::Missed(cause) => self.prepare_inputs(cause),
                State::Place(cause) => self.place(cause),
                State::Verify(receipt, cause) => self.verify(*receipt, cause),
                State::RunHere(cause) => self.run_here(cause),
                State::Done(report) => return report,
            };
        }
    }

    fn run_uncached(&self, reason: &'static str) -> State {
        if let Upstream::Failed = self.materialize_upstream() {
            return State::done(Outcome::Skipped);
        }
        if self.tree.task.is_persistent() {
            return State::Done(server::serve(self.run, self.tree, reason));
        }
        self.run_admitted(Purpose::Uncached, |_| {
            self.run.reporter.started(self.tree.task, None);
            miss::run_uncached(self.run, self.tree, Refusal::Disabled(reason))
        })
    }

    /// Does the work once the gate has admitted the task, and again after a failure that calls for a retry.
    fn run_admitted(&self, mut purpose: Purpose, mut work: impl FnMut(&Admission) -> TaskReport) -> State {
        let Self { run, tree, .. } = *self;
        let allowed = tree.task.settings.retries.unwrap_or(0);
        // A command's output may be data in a pipe, which must not come twice.
        let may_go_alone = purpose != Purpose::Uncached && !tree.task.is_command();
        let mut attempts = Attempts { allowed, may_go_alone, ..Attempts::default() };
        let mut share = Share { memory: estimate::peak_memory(run, tree), is_alone: false };
        let mut failure = None;
        loop {
            let admission = match admission::to_run(run, tree, purpose, share) {
                Ok(admission) if !run.is_over() => admission,
                Err(Turned::BackToCache) => {
                    self.has_followed.set(true);
                    return State::LookUp;
                }
                _ => return State::Done(failure.unwrap_or(TaskReport::of(Outcome::Skipped))),
            };
            // A retry that was asked for keeps the admission, so that the task's inputs stay as they are.
            loop {
                let mut report = self.attempt(&admission, &mut work);
                if !matches!(report.outcome, Outcome::Hit { .. }) {
                    share.memory = estimate::learn(run, tree, share.memory, &report);
                }
                report.retries = attempts.retries();
                report.is_flaky |= attempts.used > 0
                    && report.outcome.is_success()
                    && !run.tasks[tree.index].has_new_inputs.load(SeqCst);
                match attempts.next(&report).filter(|_| !run.is_over()) {
                    Some(Retry::Asked(number, all)) => {
                        run.reporter.retrying(tree.task, &report, &format!("retry {number} of {all}"));
                    }
                    Some(Retry::Alone) => {
                        run.reporter.retrying(tree.task, &report, "it runs once more, alone");
                        (purpose, share.is_alone, failure) = (Purpose::Make, true, Some(report));
                        break;
                    }
                    None => {
                        // The next task in line must learn of a failure before it is admitted.
                        if !report.outcome.is_success() && run.options.on_failure == OnFailure::Stop {
                            run.give_up();
                        }
                        return State::Done(report);
                    }
                }
            }
        }
    }

    /// Does the work once, and finds out why if the task is killed.
    fn attempt(&self, admission: &Admission, work: impl FnOnce(&Admission) -> TaskReport) -> TaskReport {
        let (began, pass) = (Instant::now(), &admission.pass);
        let kills = pass.memory_kills();
        let mut report = work(admission);
        if report.outcome == Outcome::Failed(attempts::KILLED) {
            let peak = report.usage.unwrap_or_default().peak_memory;
            report.trouble = Some(attempts::explain_kill(peak, pass.crowding(), kills.zip(pass.memory_kills())));
        }
        TaskReport { took: began.elapsed(), ..report }
    }

    fn look_up(&self, source: Source) -> State {
        match ask_cache(self.run, self.tree, source, None) {
            Answer::Done(report) => State::Done(report),
            Answer::Miss(cause) => State::Missed(cause),
        }
    }

    fn prepare_inputs(&self, cause: Option<Cause>) -> State {
        match self.materialize_upstream() {
            Upstream::Failed => State::done(Outcome::Skipped),
            // Declared inputs among those outputs were missing from the weak fingerprint, so it may hit now.
            Upstream::Written if cause.is_none() => State::LookUp,
            Upstream::Written | Upstream::WasOnDisk => State::Place(cause),
        }
    }

    fn place(&self, cause: Option<Cause>) -> State {
        let explained = LazyCell::new(|| cause.clone().unwrap_or_else(|| self.explain()));
        match self.executor.place(self.run, self.tree, &|| explained.clone()) {
            Placement::Here(reason) => {
                if let Some(reason) = reason {
                    self.say_it_runs_here(&reason);
                }
                State::RunHere(cause.clone())
            }
            Placement::Elsewhere(receipt) => State::Verify(receipt, explained.clone()),
            Placement::Abandoned if self.run.control.interruption().is_some() => State::done(Outcome::Stopped),
            Placement::Abandoned => State::done(Outcome::Skipped),
        }
    }

    fn verify(&self, receipt: Receipt, cause: Cause) -> State {
        self.tree.files.forget_all();
        if let Some(remote) = &self.run.remote {
            fingerprint::expect_result(self.tree, remote, &receipt.evidence, &receipt.pathset);
        }
        match ask_cache(self.run, self.tree, Source::Worker, None) {
            Answer::Done(report) if report.outcome.is_success() => {
                self.executor.judged(self.tree, Ok(()));
                let worker = Some(receipt.worker);
                State::Done(TaskReport { outcome: Outcome::Stored, cause: Some(cause), worker, ..report })
            }
            Answer::Done(report) => State::Done(report),
            Answer::Miss(unusable) => {
                let rejection = match unusable {
                    Some(cause) => {
                        Rejection { reason: format!("made a result that is of no use: {cause}"), subject: None }
                    }
                    None => self.rejection(&receipt),
                };
                self.say_it_runs_here(&format!("the worker {} {}", receipt.worker, rejection.reason));
                self.executor.judged(self.tree, Err(rejection));
                State::RunHere(Some(cause))
            }
        }
    }

    fn run_here(&self, mut cause: Option<Cause>) -> State {
        // A task waits for another checkout only once. If that result was of no use here, nor is the next.
        let may_follow = cause.is_none() && !self.has_followed.get();
        self.run_admitted(if may_follow { Purpose::MakeOrTake } else { Purpose::Make }, |admission| {
            // Another rage may have stored the result while this one waited.
            if cause.is_none() {
                match ask_cache(self.run, self.tree, Source::Lookup, admission.lock.as_ref()) {
                    Answer::Done(report) => return report,
                    Answer::Miss(unusable) => cause = unusable,
                }
            }
            let report = miss::run_miss(self.run, self.tree, cause.take(), admission.lock.as_ref());
            cause = report.cause.clone();
            report
        })
    }

    fn explain(&self) -> Cause {
        let record = self.tree.record();
        let description = fingerprint::describe(self.tree);
        fingerprint::explain(self.tree, self.run.caches(), &description, &record, &Untouched::find(self.tree, &record))
    }

    /// Why a worker's result does not hold here.
    fn rejection(&self, Receipt { evidence, pathset, .. }: &Receipt) -> Rejection {
        let record = self.tree.record();
        let description = fingerprint::describe(self.tree);
        let untouched = Untouched::find(self.tree, &record);
        let differences = fingerprint::differences(self.tree, &description, &untouched, evidence, pathset);
        let Some(first) = differences.first() else {
            let reason = "made a result that is not in the remote cache, or is not trusted".into();
            return Rejection { reason, subject: None };
        };
        let subject = if first.subject.is_empty() { ".".into() } else { first.subject.to_string() };
        Rejection {
            reason: format!("differs from this machine in the {} {subject}", first.kind),
            subject: pathset.reads.iter().map(|read| &read.subject).find(|it| **it == first.subject).cloned(),
        }
    }

    fn say_it_runs_here(&self, reason: &str) {
        self.run.reporter.note(&format!("{} runs here: {reason}", self.tree.task.label));
    }

    /// Writes the deferred outputs of every task that this one waits for. One whose outputs cannot be had is run.
    fn materialize_upstream(&self) -> Upstream {
        let run = self.run;
        let mut upstream = if run.worktree.deferred.any() { self.tree.awaited() } else { Vec::new() };
        upstream.sort_unstable();
        let mut result = Upstream::WasOnDisk;
        for index in upstream {
            let mut deferred_hit = run.tasks[index].deferred_hit.lock();
            if let Some(hit) = deferred_hit.take() {
                result = Upstream::Written;
                let began = run.began.elapsed();
                let life = Life { run, executor: &Local, tree: run.task(index), has_followed: Cell::new(false) };
                let report = life.go_on_from(State::Materialize(hit));
                // The hit has been reported already.
                if !matches!(report.outcome, Outcome::Hit { .. }) {
                    life.conclude(report, began);
                }
                run.worktree.deferred.remove(index);
            }
            // A persistent task has no report while it runs.
            let has_failed = run.report(index).is_some_and(|report| !report.outcome.is_success());
            if has_failed && run.options.on_failure != OnFailure::RunAll {
                return Upstream::Failed;
            }
        }
        result
    }

    /// Stores the cause of a run for `rage why`.
    fn save_cause(&self, report: &TaskReport) {
        let Some(cause) = report.cause.clone() else { return };
        let refusal = match &report.outcome {
            Outcome::NotCached(refusal) if !refusal.is_temporary() => Some(refusal.to_string()),
            _ => None,
        };
        let miss = Miss { cause, result: self.tree.record().last, refusal };
        // No result depends on the note, so a failure to write it is not reported.
        self.run.worktree.checkout.save_note(&self.tree.task.id, &miss).or_log("save a note");
    }

    /// Notes the log of a real run, so that `rage logs` finds it after later runs of other tasks.
    fn save_log(&self, report: &TaskReport) {
        let has_run = !matches!(report.outcome, Outcome::Hit { .. } | Outcome::Skipped);
        if has_run && !self.tree.task.is_command() && !self.run.is_traced() {
            LastLog(report.log).save(&self.run.worktree.checkout, &self.tree.task.label);
        }
    }

    /// Times and reports the task, and ends the run if it failed. Says whether it succeeded.
    fn conclude(&self, report: TaskReport, began: Duration) -> bool {
        let run = self.run;
        run.worktree.write_log.end(self.tree.index);
        run.pass_on_remote_warnings();
        let is_aborted = run.is_aborted();
        if !report.outcome.is_success() && (run.options.on_failure == OnFailure::Stop || is_aborted) {
            run.give_up();
        }
        let waited = std::mem::take(&mut *run.tasks[self.tree.index].waited.lock());
        let began = began + waited;
        let report = TaskReport { began, waited, took: run.began.elapsed().saturating_sub(began), ..report };
        if !is_aborted {
            run.reporter.finished(self.tree.task, &report);
        }
        run.set_report(self.tree.index, report)
    }
}
