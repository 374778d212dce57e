//! Reads the layouts of earlier releases. Each costs a request for every task that misses, so only a run's first few
//! misses ask. The others ask if one of those found that the remote has that layout.

mod index;
mod slots;

use std::{ops::Range, sync::Arc};

use parking_lot::Mutex;
use rage_cache::{Digest, Pathset, Stored};

use crate::{
    candidate::{Candidate, Origin, short},
    client::Client,
    layout::{self, Namespace},
    memo::Memo,
};
use index::Index;

const SAMPLE_SIZE: usize = 4;

/// The first few keys that a run has asked about.
#[derive(Default)]
struct Sample(Mutex<Vec<Digest>>);

impl Sample {
    /// Whether a key is worth a request: it is in the sample, or something was found for one that is.
    fn allows(&self, key: &Digest, is_found: impl Fn(&Digest) -> bool) -> bool {
        let mut keys = self.0.lock();
        if keys.len() < SAMPLE_SIZE && !keys.contains(key) {
            keys.push(*key);
        }
        let sample = keys.clone();
        drop(keys);
        sample.contains(key) || sample.iter().any(is_found)
    }
}

#[derive(Default)]
pub struct Older {
    indexes: Memo<Option<Arc<Index>>>,
    sampled_tasks: Sample,
    slot_numbers: Memo<Range<u32>>,
    sampled_fingerprints: Sample,
    /// What slots and the entries of layout 1 hold.
    records: Memo<Option<Vec<u8>>>,
}

impl Older {
    fn index(&self, client: &Client, namespace: &Namespace, task: &Digest) -> Option<Arc<Index>> {
        let key = layout::index(namespace, task);
        self.indexes.get(key, || client.open(namespace, task, &client.get_record(&key)?, "an index").map(Arc::new))
    }

    fn indexes(&self, client: &Client, task: &Digest) -> Vec<(Namespace, Arc<Index>)> {
        let of = |task: &Digest| -> Vec<_> {
            client.readable.iter().filter_map(|it| Some((*it, self.index(client, it, task)?))).collect()
        };
        if self.sampled_tasks.allows(task, |other| !of(other).is_empty()) { of(task) } else { Vec::new() }
    }

    fn slots(&self, client: &Client, weak: &Digest) -> Vec<(Namespace, u32)> {
        let of = |weak: &Digest| {
            let mut found = Vec::new();
            for namespace in &client.readable {
                let ask = || slots::newest(client, namespace, weak).unwrap_or(0..0);
                let numbers = self.slot_numbers.get(layout::slot(namespace, weak, 0), ask);
                found.extend(numbers.rev().map(|number| (*namespace, number)));
            }
            found
        };
        if self.sampled_fingerprints.allows(weak, |other| !of(other).is_empty()) { of(weak) } else { Vec::new() }
    }

    /// The candidates in a task's indexes, newest first.
    pub fn in_indexes(&self, client: &Client, task: Digest, weak: Digest) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for (namespace, index) in self.indexes(client, &task) {
            for listed in &index.pathsets {
                let results: Vec<_> = listed.results.iter().filter(|it| it.0 == short(&weak)).map(|it| it.1).collect();
                if !results.is_empty()
                    && let Some(pathset) = Pathset::decode(&listed.pathset)
                {
                    candidates.push(Candidate { pathset, task, namespace, origin: Origin::Index(results) });
                }
            }
        }
        candidates
    }

    /// The candidates in a weak fingerprint's slots, newest first. Each is downloaded when its turn comes.
    pub fn in_slots(&self, client: &Client, task: Digest, weak: Digest) -> impl Iterator<Item = Candidate> {
        self.slots(client, &weak).into_iter().filter_map(move |(namespace, number)| {
            let pathset = Pathset::decode(&self.record(client, layout::slot(&namespace, &weak, number))?)?;
            Some(Candidate { pathset, task, namespace, origin: Origin::Slot })
        })
    }

    pub fn example(&self, client: &Client, task: &Digest) -> Option<Vec<u8>> {
        self.indexes(client, task).first().map(|(_, index)| index.example.clone())
    }

    pub fn record(&self, client: &Client, key: Digest) -> Option<Vec<u8>> {
        self.records.get(key, || client.get_record(&key))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_past_the_sample_are_asked_for_only_if_the_sample_found_something() {
        for (present, expected) in [(3, true), (4, false)] {
            let sample = Sample::default();
            let allows = |number| sample.allows(&Digest([number; 32]), |key| key.0[0] == present);
            assert_eq!([0, 0, 1, 2, 3, 9, 1].map(allows), [true, true, true, true, true, expected, true]);
        }
    }
}
