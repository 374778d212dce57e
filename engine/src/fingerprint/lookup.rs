//! Finds the entry, if there is one, that a clean run of a task would reproduce.

use bstr::BString;
use rage_cache::{Digest, Entry, LastResult, NoMask, Pathset, Probe, Shelf, Store, TaskRecord};
use rage_remote::Remote;

use super::lineage::lineage_key;
use crate::outputs::{CleanMask, TaskTree, Untouched};

/// Where a lookup searches, and what it accepts.
#[derive(Clone, Copy)]
pub struct Caches<'a> {
    /// The local cache.
    pub store: &'a Store,
    /// The team's cache.
    pub remote: Option<&'a Remote>,
    /// Accept a result of which only the dependencies have changed.
    pub non_strict: bool,
}

/// An entry that holds for today's files.
#[derive(Clone)]
pub struct Hit {
    /// Its fingerprints.
    pub result: LastResult,
    /// What it left.
    pub entry: Entry,
    /// The paths that its run found in place and changed.
    pub preexisting: Vec<BString>,
    /// False if it was found by its lineage key.
    pub strict: bool,
}

/// One lookup of one task.
#[derive(Clone, Copy)]
struct Lookup<'a> {
    tree: TaskTree<'a>,
    store: &'a Store,
    weak: Digest,
    untouched: &'a Untouched<'a>,
    /// Asked for the entries that the local store lacks.
    remote: Option<&'a Remote>,
}

/// Finds the result that holds for today's files.
pub fn lookup(tree: TaskTree, caches: Caches, weak: Digest, record: &TaskRecord, untouched: &Untouched) -> Option<Hit> {
    let local = Lookup { tree, store: caches.store, weak, untouched, remote: None };
    // The last result is nearly always the right one, and trying it needs no index.
    let last = record.last.filter(|last| last.weak == weak).map(|last| last.pathset);
    if let Some(hit) = last.and_then(|id| local.try_candidate(id)) {
        return Some(hit);
    }
    let candidates = rage_cache::candidates(caches.store, &weak, &tree.view(&NoMask));
    let mut others = candidates.iter().filter(|id| Some(**id) != last);
    others
        .find_map(|id| local.try_candidate(*id))
        .or_else(|| Lookup { remote: caches.remote, ..local }.try_remote())
        .or_else(|| candidates.iter().filter(|_| caches.non_strict).find_map(|id| local.try_lineage(*id)))
}

impl Lookup<'_> {
    fn try_candidate(&self, id: Digest) -> Option<Hit> {
        self.try_pathset(id, &self.store.pathset(&id)?)
    }

    /// Tries the plain clean view, and then those that also excuse unknown copies of its outputs, and later tasks'.
    fn try_pathset(&self, id: Digest, pathset: &Pathset) -> Option<Hit> {
        let worktree = self.tree.worktree;
        worktree
            .files
            .check_packages(pathset.reads.iter().filter(|it| it.probe == Probe::Package).map(|it| &it.subject));
        for with_later_tasks in [false, true].into_iter().take(worktree.graph.tasks.len()) {
            for presuming in [true, false] {
                let mut mask = CleanMask::new(self.tree, pathset, self.untouched);
                mask.hides_later_tasks = with_later_tasks;
                let presumed = if presuming { mask.presume() } else { Vec::new() };
                let view = self.tree.view(&mask);
                let strong =
                    Pathset::strong_fingerprint(&self.weak, &id, pathset.reads.iter().map(|read| view.answer(read)));
                let is_borne_out = |entry: &Entry| {
                    presumed.iter().all(|path| {
                        entry.output(path).is_some_and(|output| output.item.fact() == worktree.files.content(path))
                    })
                };
                if let Some(entry) = self.entry(&strong).filter(is_borne_out) {
                    return Some(Hit {
                        result: LastResult { weak: self.weak, pathset: id, strong },
                        entry,
                        preexisting: pathset.preexisting.clone(),
                        strict: true,
                    });
                }
                if presumed.is_empty() {
                    break;
                }
            }
        }
        None
    }

    fn entry(&self, strong: &Digest) -> Option<Entry> {
        let local = self.store.entry(strong);
        local
            .or_else(|| self.remote?.entry(strong))
            .filter(|entry| entry.weak == self.weak && entry.task == self.tree.task.id)
    }

    /// A remote hit is copied to the local store, all but its content, which is fetched when it is needed.
    fn try_remote(&self) -> Option<Hit> {
        let store = self.store;
        self.remote?.pathsets(self.weak).filter(Pathset::is_harmless).find_map(|pathset| {
            let hit = self.try_pathset(pathset.id(), &pathset)?;
            // If the copy fails, the next run asks the remote again.
            let _ = rage_cache::add_candidate(store, &hit.result, &pathset, &self.tree.view(&NoMask))
                .and_then(|()| store.put(Shelf::Entries, &hit.result.strong, &hit.entry));
            Some(hit)
        })
    }

    fn try_lineage(&self, id: Digest) -> Option<Hit> {
        let store = self.store;
        let pathset = store.pathset(&id)?;
        let mask = CleanMask::new(self.tree, &pathset, self.untouched);
        let key = lineage_key(self.tree, &self.weak, &pathset, |_, read| self.tree.view(&mask).answer(read))?;
        let strong = store.get(Shelf::Lineage, &key)?;
        let entry = self.entry(&strong)?;
        let result = LastResult { weak: self.weak, pathset: entry.pathset, strong };
        Some(Hit { result, preexisting: store.pathset(&entry.pathset)?.preexisting, entry, strict: false })
    }
}
