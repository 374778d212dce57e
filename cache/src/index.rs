//! The pathsets that a weak fingerprint names.
//!
//! A task whose reads vary would outgrow any list. So past a few, the reads that many of its pathsets share are folded
//! into two more keys. One lists together the pathsets that agree on those files' content. The other lists those that
//! agree on those folders' entries, which tells apart branches that each add a file.

use std::{
    collections::{BTreeMap, HashSet},
    io,
};

use bstr::BStr;
use rage_model::OrLog;
use serde::{Deserialize, Serialize};

use crate::{Digest, Hasher, LastResult, Observation, Pathset, Probe, Shelf, Store, Stored, View, format, parents};

const LIST_LIMIT: usize = 24;
const FOLD_AFTER: usize = 5;
const COMMON_PERCENT: usize = 40;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Index {
    /// That of the newest entry, and then the most recently used.
    pub pathsets: Vec<Digest>,
    pub fold: Option<Digest>,
    /// The strong fingerprint of the newest entry, by which a miss in a new checkout is explained.
    pub newest: Option<Digest>,
}

impl Stored for Index {
    const KIND: u8 = b'I';
}

impl Index {
    fn promote(&mut self, id: Digest) {
        self.pathsets.retain(|other| *other != id);
        self.pathsets.insert(0, id);
        self.pathsets.truncate(LIST_LIMIT);
    }
}

fn read_index(store: &Store, key: &Digest) -> Index {
    store.get(Shelf::Index, key).unwrap_or_default()
}

/// The keys by the content of the fold's files, and by the entries of its folders.
fn second_keys(store: &Store, weak: &Digest, fold: &Digest, view: &View) -> Vec<Digest> {
    let Some(Pathset { reads, .. }) = store.pathset(fold) else { return Vec::new() };
    let (folders, files): (Vec<_>, Vec<_>) = reads.iter().partition(|read| read.probe.is_listing());
    let key =
        |reads: Vec<&Observation>| Pathset::strong_fingerprint(weak, fold, reads.iter().map(|it| view.answer(it)));
    [Some(files), Some(folders).filter(|folders| !folders.is_empty())].into_iter().flatten().map(key).collect()
}

/// Lists the pathsets that were stored before there was a fold, and so have no second key.
fn before_fold_key(weak: &Digest, fold: &Digest) -> Digest {
    Hasher::new("before fold").field(1, weak).field(2, fold).finish()
}

/// The ids of the pathsets worth trying, the most recently used first.
pub fn candidates(store: &Store, weak: &Digest, view: &View) -> Vec<Digest> {
    let Index { mut pathsets, fold, .. } = read_index(store, weak);
    let keys = fold
        .iter()
        .flat_map(|fold| second_keys(store, weak, fold, view))
        .chain(fold.map(|fold| before_fold_key(weak, &fold)));
    for id in keys.flat_map(|key| read_index(store, &key).pathsets) {
        if !pathsets.contains(&id) {
            pathsets.push(id);
        }
    }
    pathsets
}

/// The result that was stored last under a weak fingerprint, by any checkout.
pub fn newest_result(store: &Store, weak: &Digest) -> Option<LastResult> {
    let index = read_index(store, weak);
    Some(LastResult { weak: *weak, pathset: *index.pathsets.first()?, strong: index.newest? })
}

fn lock(store: &Store) -> io::Result<std::fs::File> {
    let lock = format::creating(&store.dir, || std::fs::File::create(store.dir.join("index.lock")))?;
    // Without the lock, a race only forgets a candidate.
    lock.lock().or_log("lock an index");
    Ok(lock)
}

/// Keeps the pathset of a result that was a hit from dropping off its list. Nothing is written while it is near the top.
pub fn note_use(store: &Store, result: &LastResult) {
    if read_index(store, &result.weak).pathsets.iter().take(LIST_LIMIT / 4).any(|id| *id == result.pathset) {
        return;
    }
    let promote = |_lock| {
        let mut index = read_index(store, &result.weak);
        let newest = index.pathsets.first().copied();
        [result.pathset].into_iter().chain(newest).for_each(|id| index.promote(id));
        store.put(Shelf::Index, &result.weak, &index)
    };
    // A read-only store serves hits all the same.
    lock(store).and_then(promote).or_log("note the use of a pathset");
}

/// Stores a result's pathset, and lists it under the weak fingerprint.
pub fn add_candidate(store: &Store, result: &LastResult, pathset: &Pathset, view: &View) -> io::Result<()> {
    let weak = &result.weak;
    let id = result.pathset;
    store.put(Shelf::Pathsets, &id, pathset)?;
    let _lock = lock(store)?;
    let mut index = read_index(store, weak);
    index.promote(id);
    index.newest = Some(result.strong);
    if index.pathsets.len() > FOLD_AFTER && index.fold.is_none_or(|fold| store.pathset(&fold).is_none()) {
        let fold = common_reads(&index.pathsets.iter().filter_map(|id| store.pathset(id)).collect::<Vec<_>>());
        store.put(Shelf::Pathsets, index.fold.insert(fold.id()), &fold)?;
        store.put(
            Shelf::Index,
            &before_fold_key(weak, &fold.id()),
            &Index { pathsets: index.pathsets.clone(), ..Index::default() },
        )?;
    }
    for key in index.fold.iter().flat_map(|fold| second_keys(store, weak, fold, view)) {
        let mut second = read_index(store, &key);
        second.promote(id);
        store.put(Shelf::Index, &key, &second)?;
    }
    store.put(Shelf::Index, weak, &index)
}

fn common_reads(pathsets: &[Pathset]) -> Pathset {
    let mut counts = BTreeMap::<&Observation, usize>::new();
    let reads = pathsets.iter().flat_map(|pathset| &pathset.reads);
    for read in reads.filter(|read| read.probe == Probe::Content || read.probe.is_listing()) {
        *counts.entry(read).or_default() += 1;
    }
    // The second keys are worked out both before and after a run, so they must not hold what the run changes.
    let writes = pathsets.iter().flat_map(|pathset| &pathset.writes);
    let written: HashSet<&BStr> = writes.flat_map(|path| parents(path).chain([path.as_ref()])).collect();
    let is_changed = |read: &Observation| {
        (read.probe.is_listing() && written.contains(BStr::new(&read.subject)))
            || pathsets.iter().any(|pathset| pathset.preexisting.binary_search(&read.subject).is_ok())
    };
    counts.retain(|read, count| *count * 100 >= pathsets.len() * COMMON_PERCENT && !is_changed(read));
    Pathset { reads: counts.into_keys().cloned().collect(), ..Pathset::default() }
}

#[cfg(test)]
mod tests {
    use crate::released::{digest, opens_as};

    #[test]
    fn a_released_index_opens() {
        opens_as("index", &super::Index { pathsets: vec![digest(1)], fold: Some(digest(2)), newest: Some(digest(3)) });
    }
}
