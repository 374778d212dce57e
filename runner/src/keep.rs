//! Stores what a run left, as an entry.

use std::{io, os::unix::ffi::OsStrExt};

use bstr::BString;
use foldhash::HashSet;
use rage_cache::{
    Description, Digest, Entry, Evidence, Item, Kind, LastResult, LogWriter, Needles, NoMask, Observation, Output,
    Part, Pathset, Probe, Role, Shelf, os_path, relative_to,
};
use rage_plugin::Outputs;
use rage_workspace::Materialize;

use crate::{Refusal, observe::Observed, run::Job};

const HOLDS_ROOT: u8 = 1;
const HOLDS_HOME: u8 = 2;
pub const HOLDS_SECRET: u8 = 4;

impl Job<'_> {
    /// Whether an output's content goes into the cache.
    fn is_kept(&self, path: &[u8], role: Role) -> bool {
        role != Role::Own || self.materialization(Some(path)) != Materialize::Never
    }

    pub fn log_needles(&self) -> Needles {
        let mut needles = Needles::default();
        needles.add(HOLDS_ROOT, self.run.workspace.root.as_os_str().as_bytes());
        self.run.environment.add_secrets(self.task, false, HOLDS_SECRET, &mut needles);
        needles
    }

    /// Describes what the task left, and stores the content too if it is to be cached.
    pub fn capture(&self, observed: &mut Observed, succeeded: bool) -> Vec<Output> {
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

    pub fn store(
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
            self.notes().log = entry.log;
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
}
