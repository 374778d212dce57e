//! The results of single steps of a chain such as `a && b`. They are kept in the local cache, and serve only a miss.

use std::io;

use bstr::BString;
use rage_cache::{Blob, Description, Entry, Evidence, LastResult, NoMask, Pathset, Shelf, Store, Stored, TaskRecord};
use rage_judge::SeparateStep;
use rage_model::{OrLog, PortablePath};
use serde::{Deserialize, Serialize};

use super::{Caches, Hit, NewResult, incremental::as_base, lookup, variables, weak::describe_part};
use crate::outputs::{TaskNote, TaskTree, Untouched};

/// The steps that got in another's way when the task last ran them in this checkout, as bits.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct EntangledSteps(pub u32);

impl Stored for EntangledSteps {
    const KIND: u8 = b't';
}

impl TaskNote for EntangledSteps {
    const TITLE: &str = "entangled steps of";
}

/// A step's result that holds for today's files.
pub struct StepHit {
    /// What it left, and what that replaces.
    pub hit: Hit,
    /// What the judge is told of it.
    pub result: rage_judge::Base,
}

impl StepHit {
    /// `description` is the whole task's.
    pub fn find(tree: TaskTree, store: &Store, description: &Description, position: usize) -> Option<Self> {
        let caches = Caches { store, remote: None, content_only: false, non_strict: false };
        let description = describe_part(tree, description, "step", &position.to_string());
        // The task's record has the outputs of every step, and says nothing of what this one would remove.
        let hit = lookup(tree, caches, &description, &TaskRecord::default(), &Untouched(Vec::new()))?;
        let facts = store.get::<Evidence>(Shelf::Evidence, &hit.result.strong)?.facts;
        let loaded = variables::loaded_by(&hit.entry, store)?;
        let result = as_base(&hit.entry, store.pathset(&hit.result.pathset)?, facts, &loaded);
        Some(Self { hit, result })
    }
}

/// Removes a step's result that has turned out not to stand by itself, so that no other checkout tries it.
pub fn discard_step(store: &Store, result: &LastResult) {
    std::fs::remove_file(store.path(Shelf::Entries, &result.strong)).or_log("remove a step's result");
}

/// Stores the part of a stored result that is one step's, with that step's log and time.
pub fn store_step(
    tree: TaskTree,
    store: &Store,
    whole: &NewResult,
    step: &SeparateStep,
    log: Option<Blob>,
    milliseconds: u64,
) -> io::Result<()> {
    let is_own = |path: &BString| step.changed.contains(PortablePath::new(path));
    let probes = whole.pathset.reads.iter().cloned().zip(whole.evidence.facts.iter().cloned());
    let (reads, facts): (Vec<_>, Vec<_>) = probes.filter(|(read, _)| !step.others_probes.contains(read)).unzip();
    let mut pathset = Pathset { reads, ..whole.pathset.clone() };
    pathset.writes.retain(is_own);
    pathset.clears.retain(is_own);
    pathset.manners.retain(|(path, _)| is_own(path));
    pathset.passed_over.extend(step.passed_over.iter().map(|path| path.to_bstring()));
    pathset.passed_over.sort_unstable();
    pathset.passed_over.dedup();

    let description = describe_part(tree, &whole.evidence.description, "step", &step.position.to_string());
    let (weak, id) = (description.fingerprint(), pathset.id());
    let key = LastResult { weak, pathset: id, strong: Pathset::strong_fingerprint(&weak, &id, &facts) };
    let mut entry = Entry { weak, pathset: id, log, milliseconds, abi: Vec::new(), ..whole.entry.clone() };
    entry.outputs.retain(|output| is_own(&output.path));
    entry.relocatable.retain(is_own);
    store.put(Shelf::Evidence, &key.strong, &Evidence { description, facts, ..Evidence::default() })?;
    rage_cache::add_candidate(store, &key, &pathset, &tree.view(&NoMask))?;
    store.put(Shelf::Entries, &key.strong, &entry)
}
