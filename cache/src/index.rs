//! The pathsets that a weak fingerprint names.
//!
//! A task whose reads vary would outgrow any list. So past a few, the files that many of its pathsets share are
//! folded into a second weak key, and only pathsets that agree on those files' content are listed together.

use std::{collections::BTreeMap, io};

use serde::{Deserialize, Serialize};

use crate::{Digest, LastResult, Observation, Pathset, Probe, Shelf, Store, Stored, View, format};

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

impl Store {
    fn index(&self, key: &Digest) -> Index {
        self.get(Shelf::Index, key).unwrap_or_default()
    }

    fn second_key(&self, weak: &Digest, fold: &Digest, view: &View) -> Option<Digest> {
        Some(Pathset::strong_fingerprint(weak, fold, self.pathset(fold)?.reads.iter().map(|read| view.answer(read))))
    }

    /// The ids of the pathsets worth trying, newest first.
    pub fn candidates(&self, weak: &Digest, view: &View) -> Vec<Digest> {
        let Index { mut pathsets, fold, .. } = self.index(weak);
        let second_key = fold.and_then(|fold| self.second_key(weak, &fold, view));
        for id in second_key.map(|key| self.index(&key).pathsets).unwrap_or_default() {
            if !pathsets.contains(&id) {
                pathsets.push(id);
            }
        }
        pathsets
    }

    /// The result that was stored last under a weak fingerprint, by any checkout.
    pub fn newest(&self, weak: &Digest) -> Option<LastResult> {
        let index = self.index(weak);
        Some(LastResult { weak: *weak, pathset: *index.pathsets.first()?, strong: index.newest? })
    }

    /// Stores a result's pathset, and lists it under the weak fingerprint.
    pub fn add_candidate(&self, result: &LastResult, pathset: &Pathset, view: &View) -> io::Result<()> {
        let (weak, id) = (&result.weak, result.pathset);
        self.put(Shelf::Pathsets, &id, pathset)?;
        let lock = format::creating(&self.dir, || std::fs::File::create(self.dir.join("index.lock")))?;
        // Without the lock, a race only forgets a candidate.
        let _ = lock.lock();
        let mut index = self.index(weak);
        index.promote(id);
        index.newest = Some(result.strong);
        if index.pathsets.len() > FOLD_AFTER && index.fold.is_none_or(|fold| self.pathset(&fold).is_none()) {
            let fold = common_reads(&index.pathsets.iter().filter_map(|id| self.pathset(id)).collect::<Vec<_>>());
            self.put(Shelf::Pathsets, index.fold.insert(fold.id()), &fold)?;
        }
        if let Some(key) = index.fold.and_then(|fold| self.second_key(weak, &fold, view)) {
            let mut second = self.index(&key);
            second.promote(id);
            self.put(Shelf::Index, &key, &second)?;
        }
        self.put(Shelf::Index, weak, &index)
    }
}

fn common_reads(pathsets: &[Pathset]) -> Pathset {
    let mut counts = BTreeMap::<&Observation, usize>::new();
    for read in pathsets.iter().flat_map(|pathset| &pathset.reads).filter(|read| read.probe == Probe::Content) {
        *counts.entry(read).or_default() += 1;
    }
    // The second key is worked out both before and after a run, so it must not hold what the run changes.
    let is_changed =
        |read: &Observation| pathsets.iter().any(|pathset| pathset.kept.binary_search(&read.subject).is_ok());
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
