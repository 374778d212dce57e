//! Turns what a run read and left into an entry, and stores that.

use std::{collections::BTreeSet, io};

use bstr::BString;
use rage_cache::{
    Description, Digest, Entry, Evidence, Fact, Hasher, Item, Kind, LastResult, LogWriter, Manner, NoMask, Observation,
    Output, Part, Pathset, Probe, Shelf, Store, Stored, child, is_inside, os_path, relative_to,
};
use rage_judge::Notes;
use rage_model::{PortablePath, PortablePathBuf, Reach, Refusal};
use rage_plugin::Outputs;
use rage_remote::{Remote, Upload};

use super::{
    compared::Compared,
    lineage::lineage_key,
    nearest::{Example, Recent, remote_name},
    variables::loaded_by,
};
use crate::{
    observe::{Captured, Observed, note_variables},
    outputs::{Habits, Interfaces, TaskTree, WarmResult},
};

/// Each plugin's ABI fingerprint of the outputs. A manifest that one covers becomes an input, or a hit could outdate it.
pub fn interfaces(tree: TaskTree, outputs: &[Output], observed: &mut Observed) -> Interfaces {
    let dir = &tree.task.dir;
    let made = outputs.iter().filter(|output| matches!(output.item, Item::File { .. }));
    let made = made.filter_map(|output| Some(os_path(relative_to(&output.path, dir)?).to_owned()));
    let outputs = Outputs::new(tree.files.roots.absolute(dir), made.collect());
    let manifest = child(dir, b"package.json");
    let mut interfaces = Vec::new();
    for plugin in &tree.policy.plugins {
        let fact = plugin.abi_covers(os_path(b"package.json")).then(|| tree.files.content(&manifest));
        let Some(abi) = plugin.abi_fingerprint(&outputs) else { continue };
        if let Some(fact) = fact {
            observed.facts.entry(Observation::new(Probe::Content, manifest.clone())).or_insert(fact);
        }
        interfaces.push((plugin.id().to_owned(), Digest::of(abi.as_bytes())));
    }
    interfaces
}

/// A run's result, with all its fingerprints worked out.
pub struct NewResult {
    /// Its fingerprints.
    pub key: LastResult,
    /// What it left.
    pub entry: Entry,
    pub(super) pathset: Pathset,
    pub(super) evidence: Evidence,
    /// The content of [`Entry::loaded`].
    loaded: Vec<u8>,
}

/// The differential test blinds rage to one kind of observation at a time, to show that it would notice.
#[cfg(debug_assertions)]
fn blind_for_test(tree: TaskTree, observed: &mut Observed, mut unnamed: Vec<u64>) -> Vec<u64> {
    let Some(blind) = tree.worktree.environment.get("RAGE_TEST_BLIND") else { return unnamed };
    for (read, _) in observed.facts.extract_if(.., |read, _| *format!("{:?}", read.probe) == *blind) {
        // A lookup would otherwise take the variable for a new one, and find its name after all.
        if read.probe == Probe::Variable {
            unnamed.push(crate::policy::name_hash(&read.subject));
        }
    }
    unnamed.sort_unstable();
    unnamed
}

/// Adds what the task's last result read, as a warm tool skips some of that. False if there is no such result.
fn take_over_reads(tree: TaskTree, store: &Store, observed: &mut Observed) -> bool {
    let last = tree.record().last.and_then(|last| store.pathset(&last.pathset).zip(store.entry(&last.strong)));
    let Some((pathset, entry)) = last else { return false };
    let mut taken: Vec<Observation> = pathset.reads;
    taken.retain(|read| {
        let is_unmade = || tree.owners.claims(read.subject.as_ref()).is_empty();
        let is_source = || pathset.preexisting.binary_search(&read.subject).is_err() && is_unmade();
        let is_changed = observed.verdict.outputs.contains_key(PortablePath::new(&read.subject));
        // The settings may have changed since that result.
        let policy = tree.policy;
        let is_in_scope = is_inside(&read.subject) || (policy.tracks_system && !policy.is_portable);
        let counts = match read.probe {
            Probe::Package => !policy.trusts_lockfile,
            probe => probe.is_read() && is_source(),
        };
        counts && is_in_scope && !is_changed && !policy.ignores(&read.subject)
    });
    for read in taken {
        let fact = tree.view(&NoMask).answer(&read);
        if fact != Fact::Absent {
            observed.facts.entry(read).or_insert(fact);
        }
    }
    let loaded = loaded_by(&entry, store).into_iter().flatten();
    observed.loaded.extend(loaded.filter(|path| tree.files.passing_stat(path).kind == Kind::File));
    observed.loaded.sort_unstable();
    observed.loaded.dedup();
    true
}

impl NewResult {
    /// Fails if the result could not be restored safely.
    pub fn new(
        tree: TaskTree,
        store: &Store,
        mut description: Description,
        mut observed: Observed,
        captured: Captured,
        abi: Interfaces,
        milliseconds: u64,
    ) -> Result<Self, Refusal> {
        let has_taken_over = !observed.reach.is_shared() && take_over_reads(tree, store, &mut observed);
        let unnamed = note_variables(tree, &mut observed, &captured);
        #[cfg(debug_assertions)]
        let unnamed = blind_for_test(tree, &mut observed, unnamed);
        let Captured { outputs, relocatable, log_holds_root, .. } = captured;
        let writes: Vec<BString> =
            outputs.iter().filter(|output| output.role.is_made()).map(|output| output.path.clone()).collect();
        // The next lookup will know these files for outputs, and leave them out of its declared inputs.
        description.0.retain(|(part, name, _)| *part != Part::Input || writes.binary_search(name).is_err());
        if !observed.reach.is_shared() {
            // Two checkouts may have the same inputs and yet other state, so each gets a strong fingerprint of its own.
            let mut own = Hasher::new("warm result");
            own.field(0, tree.worktree.checkout.dir.as_os_str().as_encoded_bytes());
            outputs.iter().for_each(|output| output.item.fact().hash_into(own.field(0, &output.path)));
            observed.facts.insert(Observation::new(Probe::Leftover, ""), Fact::Digest(own.finish()));
        }
        let (reads, facts): (Vec<_>, Vec<_>) = observed.facts.into_iter().unzip();
        let verdict = &*observed.verdict;
        let stored = |paths: &BTreeSet<PortablePathBuf>| paths.iter().map(|path| path.to_bstring()).collect();
        let manners = verdict.outputs.iter().map(|(path, output)| (path.to_bstring(), output.manner));
        let particulars = observed.culprits.particulars(verdict, &reads);
        let pathset = Pathset {
            reads,
            writes,
            preexisting: stored(&verdict.preexisting),
            saw: verdict.saw.iter().map(ToString::to_string).collect(),
            manners: manners.filter(|(_, manner)| *manner != Manner::IfAbsent).collect(),
            clears: stored(&verdict.clears),
            passed_over: stored(&verdict.passed_over),
        };
        let weak = description.fingerprint();
        let id = pathset.id();
        let key = LastResult { weak, pathset: id, strong: Pathset::strong_fingerprint(&weak, &id, &facts) };
        // A warm or resumed run does not show all that the run before it used.
        let knows_earlier_usage = || tree.record().last.is_some_and(|last| tree.files.knows_usage(&last.strong));
        if !(has_taken_over || verdict.notes.resumed_with.is_some()) || knows_earlier_usage() {
            tree.files.add_usage(key.strong, &observed.used);
        }
        let root = (log_holds_root || !relocatable.is_empty())
            .then(|| tree.files.roots.root.as_os_str().as_encoded_bytes().into());
        let mut entry = Entry {
            weak,
            pathset: id,
            abi,
            milliseconds,
            root,
            relocatable,
            unnamed,
            ..Entry::of_files(&tree.task.id, outputs)
        };
        if observed.reach == Reach::Anywhere {
            entry.platform = Entry::PORTABLE.to_owned();
        }
        let loaded = bstr::join("\0", observed.loaded);
        match entry.hazard() {
            Some(hazard) => Err(Refusal::Store(hazard)),
            None => Ok(Self { key, entry, pathset, evidence: Evidence { description, facts, particulars }, loaded }),
        }
    }

    /// Writes the result and its log to the local cache.
    pub fn store(&mut self, tree: TaskTree, store: &Store, log: LogWriter) -> io::Result<()> {
        let LastResult { weak, strong, .. } = self.key;
        self.entry.loaded = (!self.loaded.is_empty()).then(|| store.put_bytes(&self.loaded)).transpose()?;
        self.entry.log = log.finish()?;
        store.put(Shelf::Evidence, &strong, &self.evidence)?;
        Recent::add(tree, store, self.key);
        Habits::learn(tree, &self.pathset);
        // Such a result is in no index, and is found only through the task's history.
        if self.pathset.is_local() {
            store.put(Shelf::Pathsets, &self.key.pathset, &self.pathset)?;
            return store.put(Shelf::Entries, &strong, &self.entry);
        }
        rage_cache::add_candidate(store, &self.key, &self.pathset, &tree.view(&NoMask))?;
        store.put(Shelf::Entries, &strong, &self.entry)?;
        let lineage = lineage_key(tree, &weak, &self.pathset, |position, _| self.evidence.facts[position].clone());
        lineage.map_or(Ok(()), |key| store.put(Shelf::Lineage, &key, &strong))
    }

    /// The stored result as the task's history has it, if it used state. Its outputs must be on record.
    pub fn for_history(&self, tree: TaskTree, store: &Store, notes: &Notes) -> Option<WarmResult> {
        if self.pathset.is_warm() {
            Compared(rage_cache::newest_result(store, &self.key.weak).map(|newest| newest.strong)).save(tree);
        }
        let possible_outputs: Vec<BString> = notes.possible_outputs.iter().map(|path| path.to_bstring()).collect();
        WarmResult::new(tree, self.key, &self.pathset, &self.evidence.facts, &possible_outputs, notes.spares_outputs)
    }

    /// Queues the stored result for upload, unless it holds only in this checkout.
    pub fn publish(self, tree: TaskTree, remote: &Remote) {
        if self.pathset.is_local() {
            return;
        }
        let stored = self.entry.outputs.iter().filter(|output| tree.policy.stores(&output.path, output.role));
        let (relocatable, rest): (Vec<_>, Vec<_>) =
            stored.partition(|output| self.entry.relocatable.contains(&output.path));
        let outputs = relocatable.into_iter().chain(rest).filter_map(|output| output.item.blob());
        remote.publish(Upload {
            task: remote_name(tree),
            strong: self.key.strong,
            blobs: self.entry.log.into_iter().chain(self.entry.loaded).chain(outputs).collect(),
            example: Example::new(self.evidence, self.pathset.clone(), self.entry.usage).encode(),
            entry: self.entry,
            pathset: self.pathset,
        });
    }
}
