//! Runs a task that the cache could not serve, in a tree without its earlier outputs.

use std::{os::unix::ffi::OsStrExt, sync::Arc, time::Instant};

use bstr::BString;
use foldhash::HashMap;
use rage_cache::{Blob, Description, Fact, Item, LogWriter, Output, Pathset, Role, TaskRecord, parent};
use rage_sandbox_user::{Moment, Recorder, Snapshot};

use crate::{
    Cause, Outcome, Refusal,
    execute::Ending,
    keep::HOLDS_SECRET,
    lookup::{CleanMask, Untouched},
    observe::{Before, Observed},
    run::Job,
    watch::Sighting,
};

/// How many entries around a task are listed, and how many small files among them hashed, before it runs.
const SNAPSHOT_ENTRIES: usize = 20_000;
const SNAPSHOT_HASHES: usize = 3_000;
const SNAPSHOT_FILE_SIZE: u64 = 1 << 20;

impl Job<'_> {
    pub fn run_miss(
        &self,
        description: Description,
        record: &TaskRecord,
        untouched: &Untouched,
        cause: &Cause,
    ) -> Outcome {
        let run = self.run;
        let Ok(tracer) = run.tracer() else { return Outcome::Skipped };
        run.reporter.started(self.task, Some(cause));
        let Some(tracer) = tracer else { return self.run_untraced(Refusal::NoTracer) };
        let continued = self.run_to_continue(record, untouched);
        let mut earlier: Vec<Output> =
            untouched.0.iter().filter(|output| output.role != Role::Committed).map(|it| (*it).clone()).collect();
        let claimed = self.claimed_outputs();
        earlier.extend(claimed.iter().cloned());
        let in_place = if continued.is_some() { std::mem::take(&mut earlier) } else { Vec::new() };
        earlier.iter().for_each(|output| run.activity.note(self.index, output.path.as_ref()));
        let set_aside =
            || run.checkout.set_aside(&run.files, &self.task.id, earlier).map_err(|error| error.to_string());
        let aside = match run.check_writable().and_then(|()| set_aside()) {
            Ok(aside) => aside,
            Err(error) => return self.run_untraced(Refusal::Store(error)),
        };

        let before = self.look_before(record, &in_place);
        let log_needles = self.log_needles();
        let (mut log, mut session) = (LogWriter::new(&run.store, &log_needles), tracer.session(self.recorder(&before)));
        before.start.settle();
        let began = Instant::now();
        let ending = self.execute(Some(&mut session), Some(&mut log));
        let milliseconds = began.elapsed().as_millis() as u64;
        let trace = session.finish();
        run.files.forget_all();
        if trace.gap.is_some() {
            run.files.forget_installed();
        }

        let mut observed = self.observe(&trace, &before, record);
        drop((trace, before));
        if self.task.stdin.has_spoken() {
            observed.refuse(Refusal::ReadStdin);
        }
        let succeeded = matches!(ending, Ending::Succeeded);
        let outputs = self.capture(&mut observed, succeeded);
        if succeeded {
            aside.discard(&run.files)
        } else {
            aside.put_back(&run.files)
        }
        if run.is_watching {
            self.notes().sighting = Some(Sighting::of(&observed, outputs.iter().map(|output| output.path.clone())));
        }
        let old = TaskRecord { outputs: [record.outputs.clone(), claimed].concat(), ..record.clone() };
        let mut new = TaskRecord {
            outputs: self.outputs_after(outputs.clone(), &old),
            edits: std::mem::take(&mut observed.edits),
            ..record.clone()
        };
        if !succeeded {
            // What was put back is the task's again.
            let remains = |old: &&Output| {
                outputs.binary_search_by(|new| new.path.cmp(&old.path)).is_err() && !new.outputs.contains(old)
            };
            let remaining: Vec<Output> = untouched.0.iter().copied().filter(remains).cloned().collect();
            new.outputs.extend(remaining);
        }
        self.warn_of_shared_outputs(&outputs);
        run.owners.set(new.clone());
        run.sought.lock().push((self.index, std::mem::take(&mut observed.sought)));
        let is_plain = succeeded && observed.refusal.is_none();
        if !is_plain && log.found() & HOLDS_SECRET == 0 {
            self.notes().log = log.keep_if_small();
        }
        let outcome = ending.outcome(|| {
            new.milliseconds = milliseconds;
            continued.iter().for_each(|pathset| self.carry_over(pathset, &new, &mut observed));
            match self.store(description, observed, outputs, log, milliseconds) {
                Ok(result) => {
                    new.last = Some(result);
                    Outcome::Stored
                }
                Err(refusal) => Outcome::NotCached(refusal),
            }
        });
        if let Err(error) = run.save_record(new) {
            run.warn(format!("the outputs of {} could not be recorded: {error}", self.task.label));
        }
        outcome
    }

    /// A watch traces such a task all the same, to know when it should run again.
    pub fn run_uncached(&self, refusal: Refusal) -> Outcome {
        let run = self.run;
        let is_traced = run.is_watching && !self.task.is_interactive();
        let Some(tracer) = is_traced.then(|| run.tracer().ok().flatten()).flatten() else {
            return self.run_untraced(refusal);
        };
        let record = self.record();
        let before = self.look_before(&record, &[]);
        let mut session = tracer.session(self.recorder(&before));
        before.start.settle();
        let ending = self.execute(Some(&mut session), None);
        let trace = session.finish();
        run.files.forget_all();
        let observed = self.observe(&trace, &before, &record);
        self.notes().sighting = Some(Sighting::of(&observed, observed.outputs.keys().cloned()));
        ending.outcome(|| Outcome::NotCached(refusal))
    }

    /// For an incremental task, the pathset of the run whose outputs are all still in place.
    fn run_to_continue(&self, record: &TaskRecord, untouched: &Untouched) -> Option<Pathset> {
        let last = record.last.filter(|_| self.task.settings.incremental == Some(true))?;
        let in_place: HashMap<&BString, &Item> =
            untouched.0.iter().map(|output| (&output.path, &output.item)).collect();
        let entry = self.run.store.entry(&last.strong)?;
        let mut own = entry.outputs.iter().filter(|output| output.role == Role::Own);
        own.all(|output| in_place.get(&output.path) == Some(&&output.item))
            .then(|| self.run.store.pathset(&last.pathset))?
    }

    /// An incremental run may skip inputs that its earlier outputs still depend on.
    fn carry_over(&self, earlier: &Pathset, record: &TaskRecord, observed: &mut Observed) {
        observed.kept.extend(earlier.kept.iter().cloned());
        let (kept, untouched) =
            (Pathset { kept: observed.kept.iter().cloned().collect(), ..Pathset::default() }, self.untouched(record));
        let mask = CleanMask::new(*self, &kept, &untouched);
        for read in &earlier.reads {
            observed.facts.entry(read.clone()).or_insert_with(|| self.view(&mask).answer(read));
        }
    }

    /// The files that config or a plugin names as outputs, and that no task is known to have made.
    fn claimed_outputs(&self) -> Vec<Output> {
        let run = self.run;
        let found =
            self.profile.outputs.expand(&run.files, |folder| self.holds_sources(folder) && !run.is_package(folder));
        let claimed =
            found.into_iter().filter(|path| rage_cache::is_inside(path) && !self.ignores(path)).filter_map(|path| {
                let item = self.item_at(&path)?;
                let is_known = run
                    .owners
                    .claims(path.as_ref())
                    .iter()
                    .any(|claim| claim.task() != self.task.id || claim.output().item == item);
                (!is_known && !run.owners.is_kept_by_user(&run.workspace.root, path.as_ref())).then_some(Output {
                    path,
                    item,
                    role: Role::Claimed,
                })
            });
        claimed.collect()
    }

    /// What stands at a path. `None` if it cannot be stored.
    pub fn item_at(&self, path: &[u8]) -> Option<Item> {
        let stat = self.run.files.stat(path);
        match self.run.files.content(path) {
            Fact::Content { digest, .. } => {
                Some(Item::File { blob: Blob { digest, size: stat.size }, mode: stat.mode })
            }
            Fact::Dir => Some(Item::Dir { mode: stat.mode }),
            Fact::Link(target) => Some(Item::Link(target)),
            Fact::Absent => Some(Item::Absent),
            _ => None,
        }
    }

    fn look_before(&self, record: &TaskRecord, in_place: &[Output]) -> Before {
        let (files, start) = (&self.run.files, Moment::now());
        let portable = |path: &std::path::Path| files.roots.portable(path.as_os_str().as_bytes());
        let mut snapshot = Snapshot::default();
        snapshot.add_tree(&files.roots.absolute(&self.task.dir), SNAPSHOT_ENTRIES, |folder| {
            self.holds_sources(&portable(folder))
        });
        let mut nearby: Vec<BString> = snapshot.files().map(|path| portable(&path)).collect();
        nearby.sort_by_key(|path| path.len());
        nearby.truncate(SNAPSHOT_HASHES);
        nearby.retain(|path| files.fresh_stat(path).size <= SNAPSHOT_FILE_SIZE);
        for path in &record.edits {
            files.fresh_stat(path);
            let folder = files.roots.absolute(parent(path).unwrap_or_default());
            if folder.canonicalize().is_ok_and(|real| real == folder) {
                snapshot.add_folder(&folder);
            }
        }
        let contents = nearby.into_iter().chain(record.edits.iter().cloned()).map(|path| (files.content(&path), path));
        Before {
            start,
            snapshot: Arc::new(snapshot),
            contents: contents.map(|(fact, path)| (path, fact)).collect(),
            in_place: in_place.iter().map(|output| output.path.clone()).collect(),
        }
    }

    fn recorder(&self, before: &Before) -> Recorder {
        let (activity, roots, index) = (self.run.activity.clone(), self.run.files.roots.clone(), self.index);
        Recorder::new(before.start, before.snapshot.clone())
            .with_search_path(self.run.search_path.folders.iter().map(|folder| folder.as_os_str().as_bytes()))
            .on_change(move |path| activity.note(index, roots.portable(path).as_ref()))
    }
}
