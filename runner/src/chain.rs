//! A miss of a chain such as `a && b`: skips the steps whose own results hold, and stores those of the steps that ran.

use std::{cell::RefCell, time::Instant};

use bstr::{BString, ByteSlice};
use rage_cache::{Description, Kind, LogReader, LogWriter, Role, Stream, TaskLock};
use rage_engine::{
    fingerprint::{EntangledSteps, Hit, NewResult, StepHit, discard_step, store_step},
    outputs::{self, Changes, Expected, TaskTree},
};
use rage_judge::{Base, Verdict};
use rage_model::{OrLog, StepUses};

use crate::{
    Run,
    hit::{note_replaced, replay_here},
};

/// A step that prints more than this is not stored apart.
const LOG_LIMIT: usize = 1 << 20;

/// A step whose result holds.
struct Skipped {
    position: usize,
    hit: Hit,
    /// The files that restoring it would change, as they were when it was found.
    expected: Expected,
}

/// A step that has run, or is running.
struct Ran {
    position: usize,
    began: Instant,
    milliseconds: u64,
    log: Vec<(Stream, Vec<u8>)>,
    log_size: usize,
}

#[derive(Default)]
struct Progress {
    /// The skipped steps that the run has yet to reach, the last first. Each has its log, and its result for the judge.
    ahead: Vec<(Skipped, Option<LogReader>, Base)>,
    /// Those that it has reached.
    passed: Vec<Skipped>,
    for_judge: Vec<(usize, Base)>,
    ran: Vec<Ran>,
    is_running: bool,
    is_whole: bool,
}

/// One run of a task that has several steps.
pub struct Chain(RefCell<Progress>);

impl Chain {
    /// `None` if the task has one step, or more than a trace can tell apart.
    pub fn new(run: &Run, tree: TaskTree, description: &Description, may_skip: bool) -> Option<Self> {
        let count = Some(tree.policy.steps.len()).filter(|count| (2..=StepUses::LIMIT).contains(count))?;
        let entangled = tree.note::<EntangledSteps>().0;
        let find = |position: usize| {
            let StepHit { hit, result } = StepHit::find(tree, &run.store, description, position)?;
            let log = hit.entry.log.map_or(Some(None), |blob| LogReader::open(&run.store, &blob).map(Some))?;
            let plan = outputs::plan_hit(tree, &hit.entry, &hit.outdated, false);
            let expected = plan.paths().map(|path| (path.into(), tree.files.fresh_stat(path))).collect();
            Some((Skipped { position, hit, expected }, log, result))
        };
        let ahead = (0..count).rev().filter(|position| may_skip && entangled & 1 << position == 0).filter_map(find);
        Some(Self(RefCell::new(Progress { ahead: ahead.collect(), ..Progress::default() })))
    }

    /// Comes to a step. Says whether that is to run; if not, its log has been replayed.
    pub fn reach(&self, run: &Run, tree: TaskTree, position: usize, emit: &mut dyn FnMut(Stream, &[u8])) -> bool {
        self.end_step();
        let next = self.0.borrow_mut().ahead.pop_if(|(step, ..)| step.position == position);
        let Some((step, log, result)) = next else {
            let mut progress = self.0.borrow_mut();
            progress.ran.push(Ran { position, began: Instant::now(), milliseconds: 0, log: Vec::new(), log_size: 0 });
            progress.is_running = true;
            return true;
        };
        let command = tree.policy.steps[position].0.bytes();
        run.reporter.note(&format!("{} has the result of `{}` from the cache", tree.task.label, command.as_bstr()));
        if let Some(log) = log {
            replay_here(tree, log, &step.hit.entry, emit);
        }
        let mut progress = self.0.borrow_mut();
        progress.for_judge.push((position, result));
        progress.passed.push(step);
        false
    }

    /// Takes in what the task prints.
    pub fn hear(&self, stream: Stream, bytes: &[u8]) {
        let progress = &mut *self.0.borrow_mut();
        if let Some(step) = progress.ran.last_mut().filter(|_| progress.is_running) {
            step.log_size += bytes.len();
            step.log.extend((step.log_size <= LOG_LIMIT).then(|| (stream, bytes.to_vec())));
        }
    }

    fn end_step(&self) {
        let progress = &mut *self.0.borrow_mut();
        if let Some(step) = progress.ran.last_mut().filter(|_| std::mem::take(&mut progress.is_running)) {
            step.milliseconds = step.began.elapsed().as_millis() as u64;
        }
    }

    /// Once the last command has ended, gives the results of the skipped steps, and how long those once took.
    pub fn finish(&self) -> (Vec<(usize, Base)>, u64) {
        self.end_step();
        let mut progress = self.0.borrow_mut();
        let milliseconds = progress.passed.iter().map(|step| step.hit.entry.milliseconds).sum();
        (std::mem::take(&mut progress.for_judge), milliseconds)
    }

    /// Puts the outputs of the skipped steps in place. On failure, says why the whole chain has to run.
    pub fn restore(
        &self,
        run: &Run,
        tree: TaskTree,
        verdict: &Verdict,
        lock: Option<&TaskLock>,
    ) -> Result<Changes, String> {
        let (progress, entangled) = (&mut *self.0.borrow_mut(), verdict.notes.entangled_steps);
        let ran = progress.ran.iter().fold(0, |steps, step| steps | 1 << step.position);
        // Skipping a step may lead to running the others twice, which must not repeat an edit or a call to a server.
        let acts = verdict.outputs.values().any(|output| output.role == Role::User)
            || verdict.reach.refusal().is_some_and(|refusal| !refusal.is_temporary());
        let known = tree.note::<EntangledSteps>().0;
        let now = if acts { u32::MAX } else { known & !ran | entangled };
        if now != known {
            tree.save_note(&EntangledSteps(now));
        }
        progress.is_whole |= acts;
        let mut spoiled = progress.passed.iter().filter(|step| entangled & 1 << step.position != 0).peekable();
        if spoiled.peek().is_some() {
            spoiled.for_each(|step| discard_step(&run.store, &step.hit.result));
            return Err("one of its steps now uses the files of another".into());
        }
        let mut changes = Changes { created: Vec::new(), replaced: Vec::new() };
        for Skipped { hit, expected, .. } in &progress.passed {
            let plan = outputs::plan_hit(tree, &hit.entry, &hit.outdated, false);
            let mut now = Expected::default();
            for path in plan.paths().map(BString::from) {
                // Another step may have made a folder that both use.
                let stat = tree.files.fresh_stat(&path);
                now.insert(
                    path.clone(),
                    expected.get(&path).copied().filter(|_| stat.kind != Kind::Dir).unwrap_or(stat),
                );
                if stat.kind == Kind::Absent { &mut changes.created } else { &mut changes.replaced }.push(path);
            }
            if let Some(lock) = lock.filter(|_| !plan.is_empty()) {
                let replaced = outputs::restore_hit(tree, &run.store, &plan, &now, &hit.entry, lock);
                note_replaced(run, tree, &replaced.map_err(|error| error.to_string())?);
            }
        }
        Ok(changes)
    }

    /// Stores no step of this run apart, as when the task wrote a summary that may be any step's.
    pub fn keep_whole(&self) {
        self.0.borrow_mut().is_whole = true;
    }

    /// Stores the parts of the task's stored result that are single steps'.
    pub fn store(&self, run: &Run, tree: TaskTree, verdict: &Verdict, whole: &NewResult) {
        let progress = self.0.borrow();
        for step in verdict.notes.separate_steps.iter().filter(|_| !progress.is_whole) {
            let is_this = |ran: &&Ran| ran.position == step.position && ran.log_size <= LOG_LIMIT;
            let Some(ran) = progress.ran.iter().find(is_this) else { continue };
            let mut log = LogWriter::new(&run.store);
            ran.log.iter().for_each(|(stream, bytes)| log.write(*stream, bytes));
            // If this fails, the step runs with the others next time.
            log.finish()
                .and_then(|log| store_step(tree, &run.store, whole, step, log, ran.milliseconds))
                .or_log("store a step's result");
        }
    }
}
