//! The pathsets that a weak fingerprint names.
//!
//! A task whose reads vary would outgrow any list. So past a few, the files that many of its pathsets share are
//! folded into a second weak key, and only pathsets that agree on those files' content are listed together.

use std::{collections::BTreeMap, io};

use rage_model::OrLog;
use serde::{Deserialize, Serialize};

use crate::{Digest, Hasher, LastResult, Observation, Pathset, Probe, Shelf, Store, Stored, View, format};

const LIST_LIMIT: usize = 12;
const FOLD_AFTER: usize = 5;
const COMMON_PERCENT: usize = 40;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Index {
    /// Newest first.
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

fn second_key(store: &Store, weak: &Digest, fold: &Digest, view: &View) -> Option<Digest> {
    Some(Pathset::strong_fingerprint(weak, fold, store.pathset(fold)?.reads.iter().map(|read| view.answer(read))))
}

/// Lists the pathsets that were stored before there was a fold, and so have no second key.
fn before_fold_key(weak: &Digest, fold: &Digest) -> Digest {
    Hasher::new("before fold").field(1, weak).field(2, fold).finish()
}

/// The ids of the pathsets worth trying, newest first.
pub fn candidates(store: &Store, weak: &Digest, view: &View) -> Vec<Digest> {
    let Index { mut pathsets, fold, .. } = read_index(store, weak);
    let second_key = fold.and_then(|fold| second_key(store, weak, &fold, view));
    let keys = second_key.into_iter().chain(fold.map(|fold| before_fold_key(weak, &fold)));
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

/// Stores a result's pathset, and lists it under the weak fingerprint.
pub fn add_candidate(store: &Store, result: &LastResult, pathset: &Pathset, view: &View) -> io::Result<()> {
    let weak = &result.weak;
    let id = result.pathset;
    store.put(Shelf::Pathsets, &id, pathset)?;
    let lock = format::creating(&store.dir, || std::fs::File::create(store.dir.join("index.lock")))?;
    // Without the lock, a race only forgets a candidate.
    lock.lock().or_log("lock an index");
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
    if let Some(key) = index.fold.and_then(|fold| second_key(store, weak, &fold, view)) {
        let mut second = read_index(store, &key);
        second.promote(id);
        store.put(Shelf::Index, &key, &second)?;
    }
    store.put(Shelf::Index, weak, &index)
}

fn common_reads(pathsets: &[Pathset]) -> Pathset {
    let mut counts = BTreeMap::<&Observation, usize>::new();
    for read in pathsets.iter().flat_map(|pathset| &pathset.reads).filter(|read| read.probe == Probe::Content) {
        *counts.entry(read).or_default() += 1;
    }
    // The second key is worked out both before and after a run, so it must not hold what the run changes.
    let is_changed =
        |read: &Observation| pathsets.iter().any(|pathset| pathset.preexisting.binary_search(&read.subject).is_ok());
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
