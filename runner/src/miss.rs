//! Runs a task that the cache could not serve, and stores what comes of it.

use std::{io, os::unix::ffi::OsStrExt, sync::Arc, time::Instant};

use bstr::{BStr, BString, ByteSlice};
use foldhash::{HashMap, HashSet};
use rage_cache::{
    Blob, Description, Digest, Entry, Evidence, Fact, Item, Kind, LastResult, LogWriter, Needles, NoMask, Observation,
    Output, Part, Pathset, Probe, Role, Shelf, TaskRecord, is_within, os_path, parent,
};
use rage_plugin::Outputs;
use rage_sandbox_user::{Moment, Recorder, Snapshot};
use rage_workspace::Materialize;

use crate::{
    Cause, Outcome, Refusal,
    execute::Ending,
    lookup::{CleanMask, Untouched},
    observe::{Before, Observed},
    run::Job,
};

/// How many entries around a task are listed, and how many small files among them hashed, before it runs.
const SNAPSHOT_ENTRIES: usize = 20_000;
const SNAPSHOT_HASHES: usize = 3_000;
const SNAPSHOT_FILE_SIZE: u64 = 1 << 20;

const HOLDS_ROOT: u8 = 1;
const HOLDS_HOME: u8 = 2;
const HOLDS_SECRET: u8 = 4;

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
    fn item_at(&self, path: &[u8]) -> Option<Item> {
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

    /// Whether an output's content goes into the cache.
    fn is_kept(&self, path: &[u8], role: Role) -> bool {
        role != Role::Own || self.materialization(Some(path)) != Materialize::Never
    }

    fn log_needles(&self) -> Needles {
        let mut needles = Needles::default();
        needles.add(HOLDS_ROOT, self.run.workspace.root.as_os_str().as_bytes());
        self.run.environment.add_secrets(self.task, false, HOLDS_SECRET, &mut needles);
        needles
    }

    /// Describes what the task left, and stores the content too if it is to be cached.
    fn capture(&self, observed: &mut Observed, succeeded: bool) -> Vec<Output> {
        let (run, roots) = (self.run, &self.run.files.roots);
        let mut needles = Needles::default();
        needles.add_path(HOLDS_ROOT, roots.root.as_os_str().as_bytes());
        roots.home.iter().for_each(|home| needles.add(HOLDS_HOME, home.as_os_str().as_bytes()));
        run.environment.add_secrets(self.task, true, HOLDS_SECRET, &mut needles);
        let mut found = 0;
        let mut outputs = Vec::new();
        for (path, role) in std::mem::take(&mut observed.outputs) {
            let stat = run.files.fresh_stat(&path);
            let is_wanted = succeeded && observed.refusal.is_none() && stat.kind == Kind::File;
            let veto = if self.is_kept(&path, role) { HOLDS_SECRET } else { Needles::ALWAYS };
            let stored = is_wanted
                .then(|| run.store.put_file(&roots.absolute(&path), stat.size, &needles, veto))
                .and_then(|stored| stored.map_err(|error| observed.refuse(Refusal::Store(error.to_string()))).ok());
            found |= stored.map_or(0, |(_, found)| found);
            match stored.map(|(blob, _)| Item::File { blob, mode: stat.mode }).or_else(|| self.item_at(&path)) {
                Some(item) => {
                    if let Item::Link(target) = &item {
                        found |= needles.find_in(target);
                    }
                    outputs.push(Output { path, item, role });
                }
                None => observed.refuse(Refusal::Special(path)),
            }
        }
        for (_, place) in [(HOLDS_ROOT, ""), (HOLDS_HOME, "~")].into_iter().filter(|(bit, _)| found & bit != 0) {
            let location = Observation::new(Probe::Location, place);
            observed.facts.insert(location.clone(), self.view(&NoMask).answer(&location));
        }
        if found & HOLDS_SECRET != 0 {
            observed.refuse(Refusal::Secret);
        }
        outputs
    }

    /// Each plugin's ABI fingerprint. The package's own files that it covers become inputs, or a hit could outdate it.
    fn interfaces(&self, outputs: &[Output], observed: &mut Observed) -> Vec<(String, Digest)> {
        let (files, dir) = (&self.run.files, &self.task.dir);
        let made = outputs.iter().filter(|output| matches!(output.item, Item::File { .. }));
        let made = made.filter_map(|output| Some(os_path(relative_to(&output.path, dir)?).to_owned()));
        let outputs = Outputs::new(files.roots.absolute(dir), made.collect());
        let interfaces = self.profile.plugins.iter().filter_map(|plugin| {
            let manifest = rage_cache::child(dir, b"package.json");
            let fact = plugin.abi_covers(os_path(b"package.json")).then(|| files.content(&manifest));
            let abi = plugin.abi_fingerprint(&outputs);
            plugin
                .take_warning()
                .into_iter()
                .for_each(|warning| self.run.warn(format!("plugin {}: {warning}", plugin.id())));
            let abi = Digest::of(abi?.as_bytes());
            fact.into_iter().for_each(|fact| {
                _ = observed.facts.entry(Observation::new(Probe::Content, manifest.clone())).or_insert(fact)
            });
            Some((plugin.id().to_owned(), abi))
        });
        interfaces.collect()
    }

    fn store(
        &self,
        mut description: Description,
        mut observed: Observed,
        outputs: Vec<Output>,
        log: LogWriter,
        milliseconds: u64,
    ) -> Result<LastResult, Refusal> {
        let store = &self.run.store;
        let abi = self.interfaces(&outputs, &mut observed);
        *self.run.interfaces[self.index].lock() = abi.clone();
        if let Some(refusal) = observed.refusal.or((log.found() & HOLDS_SECRET != 0).then_some(Refusal::Secret)) {
            return Err(refusal);
        }
        let own: HashSet<&BString> =
            outputs.iter().filter(|output| output.role == Role::Own).map(|output| &output.path).collect();
        // The next lookup will know these for outputs, and leave them out.
        description.0.retain(|(part, name, _)| *part != Part::Input || !own.contains(name));
        let mut writes: Vec<BString> = own.into_iter().cloned().collect();
        writes.sort_unstable();
        // The differential test blinds rage to one kind of observation at a time, to show that it would notice.
        #[cfg(debug_assertions)]
        if let Some(blind) = self.run.environment.get("RAGE_TEST_BLIND") {
            observed.facts.retain(|read, _| *format!("{:?}", read.probe) != *blind);
        }
        let (reads, facts): (Vec<_>, Vec<_>) = observed.facts.into_iter().unzip();
        let pathset = Pathset {
            reads,
            writes,
            kept: observed.kept.into_iter().collect(),
            saw: observed.saw.into_iter().collect(),
        };
        let (weak, id) = (description.fingerprint(), pathset.id());
        let strong = Pathset::strong_fingerprint(&weak, &id, &facts);
        let logged_root =
            (log.found() & HOLDS_ROOT != 0).then(|| self.run.workspace.root.as_os_str().as_bytes().into());
        let mut entry = Entry {
            task: self.task.id.clone(),
            platform: Entry::this_platform(),
            weak,
            pathset: id,
            outputs,
            log: None,
            logged_root,
            abi,
            milliseconds,
        };
        if let Some(hazard) = entry.hazard() {
            return Err(Refusal::Store(hazard));
        }
        let result = LastResult { weak, pathset: id, strong };
        let write = || -> io::Result<()> {
            entry.log = log.finish()?;
            let lineage = self.lineage_key(&weak, &pathset, |position, _| facts[position].clone());
            store.put(Shelf::Evidence, &strong, &Evidence { description, facts })?;
            store.add_candidate(&result, &pathset, &self.view(&NoMask))?;
            store.put(Shelf::Entries, &strong, &entry)?;
            lineage.map_or(Ok(()), |key| store.put(Shelf::Lineage, &key, &strong))
        };
        write().map_err(|error| Refusal::Store(error.to_string()))?;
        if let Some(remote) = &self.run.remote {
            let kept = entry.outputs.iter().filter(|output| self.is_kept(&output.path, output.role));
            let blobs = kept.filter_map(|output| output.item.blob()).chain(entry.log).collect();
            remote.publish(strong, entry, pathset, blobs);
        }
        Ok(result)
    }

    fn warn_of_shared_outputs(&self, outputs: &[Output]) {
        let run = self.run;
        let mut warned = HashSet::default();
        for output in outputs.iter().filter(|output| output.role == Role::Own && !output.item.is_dir()) {
            let path = output.path.as_ref();
            let now = run.activity.writers(path).into_iter().map(|index| run.graph.tasks[index].id.clone());
            let of_old = run.owners.claims(path).into_iter().filter(|claim| claim.output().role == Role::Own);
            for other in now.chain(of_old.map(|claim| claim.task().to_owned())) {
                let mut both = [self.task.label.as_str(), label_of(&other)];
                both.sort_unstable();
                if both[0] != both[1] && warned.insert(other.clone()) {
                    run.warn(format!("{} and {} both write {path}", both[0], both[1]));
                }
            }
        }
    }

    /// Called when the run is over, because the task that makes a file may have come after the one that wanted it.
    pub fn warn_of_missing_edges(&self, sought: &[BString]) {
        let run = self.run;
        let mut known: HashSet<String> = run
            .graph
            .upstream(self.index, true)
            .into_iter()
            .map(|index| run.graph.tasks[index].label.clone())
            .collect();
        known.insert(self.task.label.clone());
        for path in sought.iter().filter(|_| !self.task.is_command()) {
            for claim in run
                .owners
                .claims(path.as_ref())
                .iter()
                .filter(|claim| claim.output().role == Role::Own && claim.task().contains('#'))
            {
                let (label, other) = (&self.task.label, label_of(claim.task()));
                if known.insert(other.to_owned()) {
                    run.warn(format!(r#"{label} reads {path}, an output of {other}, but does not depend on it; add "{other}" to its dependsOn"#));
                }
            }
        }
    }
}

/// A task's id without the hash of its arguments.
fn label_of(id: &str) -> &str {
    id.rsplit_once(' ')
        .filter(|(_, hash)| hash.len() == 12 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .map_or(id, |(label, _)| label)
}

/// A path below a folder, without that folder.
pub fn relative_to<'a>(path: &'a [u8], folder: &[u8]) -> Option<&'a BStr> {
    is_within(path, folder).then(|| path[folder.len()..].trim_start_with(|c| c == '/').as_bstr())
}
