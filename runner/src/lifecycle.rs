//! One task's life: look it up, and restore its result or have it run.

use std::{cell::LazyCell, time::Duration};

use rage_cache::{Restore, TaskLock};

use crate::{
    Cause, Difference, Outcome, Refusal, Sandbox,
    environment::TRACED,
    executor::{Placement, Receipt},
    lookup::Hit,
    run::Job,
    schedule::Work,
    serve::Served,
    stdin::Stdin,
};

/// Locks on further dependencies would use up descriptors, and are rarely contested.
const SHARED_LOCK_LIMIT: usize = 32;

/// How far a task has shut out other rage processes. A lookup that changes nothing needs no lock.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Access {
    Look,
    Restore,
    Run,
}

/// A run on a worker, whose entry has yet to be found to hold here.
struct Delegated {
    receipt: Box<Receipt>,
    cause: Cause,
}

fn rejection(worker: &str, differences: &[Difference], unusable: Option<&Cause>) -> String {
    match (unusable, differences) {
        (Some(cause), _) => cause.to_string(),
        (None, []) => format!("the result of the worker {worker} is not in the remote cache, or is not trusted"),
        (None, [first, rest @ ..]) => {
            let more = if rest.is_empty() { String::new() } else { format!(", and {} more", rest.len()) };
            let subject = if first.subject.is_empty() { ".".into() } else { first.subject.to_string() };
            format!("the worker {worker} differs from this machine in the {} {subject}{more}", first.kind)
        }
    }
}

impl Job<'_> {
    pub fn live(&self) -> (Outcome, Option<Cause>) {
        if let Some(reason) = self.reason_not_to_cache() {
            if self.materialize_upstream().is_none() {
                return (Outcome::Skipped, None);
            }
            let _slot = (!self.task.is_persistent()).then(|| self.run.slots.take());
            self.run.reporter.started(self.task, None);
            return (self.run_uncached(Refusal::Disabled(reason)), None);
        }
        let (outcome, cause) = self.serve_or_run(None, self.run.options.force.then_some(Cause::Forced));
        cause.iter().for_each(|cause| self.note_miss(cause, &outcome));
        (outcome, cause)
    }

    /// Writes the outputs that a hit left unwritten, or else runs the task after all.
    pub fn materialize(&self, hit: Hit) {
        self.run.conclude(self.index, || {
            Some(self.serve_or_run(Some(hit), None)).filter(|(outcome, _)| !matches!(outcome, Outcome::Hit { .. }))
        });
    }

    fn serve_or_run(&self, deferred: Option<Hit>, mut cause: Option<Cause>) -> (Outcome, Option<Cause>) {
        let (mut access, mut locks, mut slot) = (Access::Look, Vec::new(), None);
        let (mut was_offered, mut delegated) = (deferred.is_some(), None::<Delegated>);
        loop {
            let (description, record) = (self.describe(), self.record());
            let untouched = self.untouched(&record);
            let explain = || self.explain(&description, &record, &untouched);
            let hit = cause
                .is_none()
                .then(|| deferred.clone().or_else(|| self.lookup(description.fingerprint(), &record, &untouched)))
                .flatten();
            let is_shown = deferred.is_some() || delegated.is_some();
            let wanted = match hit.map(|hit| self.serve(&hit, &record, &untouched, locks.first(), is_shown)) {
                Some(Served::Done(outcome)) => {
                    let Some(Delegated { receipt, cause }) = delegated else { return (outcome, None) };
                    self.notes().worker = Some(receipt.worker);
                    return (Outcome::Stored, Some(cause));
                }
                Some(Served::NeedsLock) => Access::Restore,
                Some(Served::Again) => access,
                Some(Served::Failed(reason)) => {
                    cause = Some(Cause::Unusable(reason));
                    access
                }
                None if access < Access::Run => match self.materialize_upstream() {
                    // Declared inputs among those outputs were missing from the weak fingerprint.
                    Some(true) => access,
                    Some(false) if !std::mem::replace(&mut was_offered, true) => {
                        let why = LazyCell::new(|| cause.clone().unwrap_or_else(explain));
                        match self.run.executor.place(*self, &|| why.clone()) {
                            Placement::Here(reason) => {
                                reason.iter().for_each(|reason| self.say_it_runs_here(reason));
                                Access::Run
                            }
                            Placement::Elsewhere(receipt) => {
                                delegated = Some(Delegated { receipt, cause: why.clone() });
                                cause = None;
                                self.run.files.forget_all();
                                access
                            }
                            Placement::Abandoned if self.run.control.interruption().is_some() => {
                                return (Outcome::Stopped, None);
                            }
                            Placement::Abandoned => return (Outcome::Skipped, None),
                        }
                    }
                    Some(false) => {
                        if let Some(Delegated { receipt, cause: first }) = delegated.take() {
                            let differences =
                                self.differences(&description, &untouched, &receipt.evidence, &receipt.pathset);
                            self.say_it_runs_here(&rejection(&receipt.worker, &differences, cause.as_ref()));
                            cause = Some(first);
                        }
                        Access::Run
                    }
                    None => return (Outcome::Skipped, None),
                },
                None if self.disown_users_files(&record, untouched.0.iter().map(|output| output.path.as_ref())) => {
                    access
                }
                None => {
                    let cause = cause.unwrap_or_else(explain);
                    return (self.run_miss(description, &record, &untouched, &cause), Some(cause));
                }
            };
            if wanted > access {
                locks.clear();
                if wanted == Access::Run {
                    slot.get_or_insert_with(|| self.run.slots.take());
                }
                let Some(taken) = self.lock(wanted) else { return (Outcome::Skipped, None) };
                (access, locks) = (wanted, taken);
            }
        }
    }

    fn say_it_runs_here(&self, reason: &str) {
        self.run.reporter.note(&format!("{} runs here: {reason}", self.task.label));
    }

    pub fn reason_not_to_cache(&self) -> Option<&'static str> {
        let options = self.run.options;
        [
            (self.task.is_persistent(), "it is persistent"),
            (self.task.settings.cache == Some(false), "`cache` is false"),
            (self.task.is_interactive(), "it is interactive"),
            (self.task.stdin == Stdin::Waiting, "it was given input"),
            (options.no_cache, "--no-cache"),
            (options.sandbox == Sandbox::None, "the sandbox is `none`"),
            (self.run.environment.get(TRACED).is_some(), "the rage that runs this one traces it"),
        ]
        .into_iter()
        .find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// The task's own lock comes first. Takes all of the locks or none, so that two processes cannot wait for each other. `None` if the run ends first.
    fn lock(&self, access: Access) -> Option<Vec<TaskLock>> {
        let (run, id) = (self.run, &self.task.id);
        let upstream = if access == Access::Run { run.graph.upstream(self.index, true) } else { Vec::new() };
        let shared = upstream.iter().take(SHARED_LOCK_LIMIT).map(|index| (&run.graph.tasks[*index].id, true));
        let mut waited = false;
        let locks: Vec<TaskLock> = loop {
            match [(id, false)]
                .into_iter()
                .chain(shared.clone())
                .map(|(id, shared)| run.checkout.try_lock(id, shared))
                .collect()
            {
                Some(locks) => break locks,
                None if run.is_over() => return None,
                None => run.warn(format!("{} waits for another rage in this checkout", self.task.label)),
            }
            waited = true;
            std::thread::sleep(Duration::from_millis(20 + u64::from(std::process::id() % 13)));
        };
        let record = run.checkout.record(id);
        if waited || (record != *self.record() && run.check_writable().is_ok()) {
            run.files.forget_all();
            run.checkout.records().into_iter().for_each(|record| run.owners.set(record));
        }
        run.checkout.abandoned(id).into_iter().for_each(|aside| aside.put_back(&run.files));
        if locks[0].was_restoring() {
            Restore::clean_up(&run.files, id, &record.outputs);
            locks[0].set_restoring(false);
        }
        Some(locks)
    }
}
