//! One edition of a catalog: every task's results, and which other editions went into it.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, btree_map::Entry},
};

use rage_cache::{Digest, Stored};
use serde::{Deserialize, Serialize};

use super::results::{DAY, Results};
use crate::client::unpack;

/// How large an edition may be.
const BYTE_LIMIT: usize = 32 << 20;
/// How long a task is kept that nobody uses, as when CI passes it a new argument for each commit.
const TRUNK_LIFE: u64 = 90 * DAY;
const OTHER_LIFE: u64 = 30 * DAY;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Edition {
    pub coverage: Coverage,
    tasks: BTreeMap<Digest, Section>,
}

impl Stored for Edition {
    const KIND: u8 = b'e';
}

/// Which editions an edition includes. They go by number or by time, as the remote's kind has it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    /// Those before this one are included.
    pub horizon: u64,
    /// Those before the horizon that had not arrived, each with the time at which it was first missed.
    pub lacks: BTreeMap<u64, u64>,
    /// Those from the horizon on that are included.
    pub has: BTreeSet<u64>,
}

/// One task's results. They are compressed by themselves, so a run unpacks only those of the tasks that it looks up.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Section {
    last_use: u64,
    is_trunk: bool,
    packed: Vec<u8>,
}

impl Section {
    fn of(results: &Results) -> Self {
        Self {
            last_use: results.uses().map(|it| it.time).max().unwrap_or(0),
            is_trunk: results.uses().any(|it| it.is_trunk),
            // Compressing fails only for lack of memory, and an empty section lists nothing.
            packed: zstd::bulk::compress(&results.encode(), 3).unwrap_or_default(),
        }
    }

    fn results(&self) -> Results {
        Results::decode(&unpack(&self.packed)).unwrap_or_default()
    }
}

impl Edition {
    pub fn results(&self, task: &Digest) -> Option<Results> {
        self.tasks.get(task).map(Section::results)
    }

    pub fn add(&mut self, task: Digest, more: Results) {
        let mut results = self.results(&task).unwrap_or_default();
        results.merge(more);
        self.tasks.insert(task, Section::of(&results));
    }

    /// Adds another edition's results, and gives its coverage.
    pub fn merge(&mut self, other: Self) -> Coverage {
        for (task, section) in other.tasks {
            match self.tasks.entry(task) {
                Entry::Vacant(vacant) => _ = vacant.insert(section),
                Entry::Occupied(own) if *own.get() == section => {}
                Entry::Occupied(_) => self.add(task, section.results()),
            }
        }
        other.coverage
    }

    /// Drops the tasks that have long been unused, and those past the limit of size. The trunk's results are the last to go.
    pub fn prune(&mut self, now: u64) {
        self.prune_to(now, BYTE_LIMIT);
    }

    fn prune_to(&mut self, now: u64, mut room: usize) {
        let mut sections: Vec<_> = std::mem::take(&mut self.tasks).into_iter().collect();
        sections.sort_by_key(|(_, section)| Reverse((section.is_trunk, section.last_use)));
        let mut trunks_size: usize = sections.iter().filter(|it| it.1.is_trunk).map(|it| it.1.packed.len()).sum();
        for (_, section) in sections.iter_mut().rev().filter(|it| it.1.is_trunk) {
            if trunks_size > room {
                let mut results = section.results();
                results.keep_only_trunk();
                let smaller = Section::of(&results);
                trunks_size = trunks_size - section.packed.len() + smaller.packed.len();
                *section = smaller;
            }
        }
        for (task, section) in sections {
            let life = if section.is_trunk { TRUNK_LIFE } else { OTHER_LIFE };
            if now.saturating_sub(section.last_use) < life && section.packed.len() <= room {
                room -= section.packed.len();
                self.tasks.insert(task, section);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::results::Use, *};

    #[test]
    fn the_tasks_that_go_are_the_unused_ones_and_then_those_of_other_branches() {
        let mut whole = Edition::default();
        for (task, day, is_trunk) in [(0, 5, true), (1, 50, true), (2, 50, false), (3, 98, false), (4, 99, false)] {
            let used = Use { weak: [0; 8], strong: [task; 8], time: day * DAY, is_trunk };
            whole.add(Digest([task; 32]), Results::of(vec![task], used, None));
        }
        let size = whole.tasks.values().map(|section| section.packed.len()).max().unwrap();
        for (room, expected) in [(9, [1, 3, 4].as_slice()), (2, &[1, 4]), (1, &[1])] {
            let mut edition = whole.clone();
            edition.prune_to(100 * DAY, room * size);
            assert_eq!(edition.tasks.keys().map(|task| task.0[0]).collect::<Vec<_>>(), expected);
        }
    }

    #[test]
    fn a_task_of_the_trunk_sheds_other_results_before_it_is_dropped() {
        let (mut edition, task) = (Edition::default(), Digest([0; 32]));
        for number in 0..20 {
            let used = Use { weak: [0; 8], strong: [number; 8], time: 1, is_trunk: number == 0 };
            edition.add(task, Results::of(Digest::of(&[number]).0.into(), used, None));
        }
        edition.prune_to(1, 200);
        assert_eq!(edition.results(&task).unwrap().uses().map(|it| it.strong).collect::<Vec<_>>(), [[0; 8]]);
    }

    #[test]
    fn the_format_is_fixed() {
        let edition = Edition {
            coverage: Coverage { horizon: 5, lacks: [(3, 4)].into(), has: [6].into() },
            tasks: [(Digest([9; 32]), Section { last_use: 7, is_trunk: true, packed: b"p".into() })].into(),
        };
        let expected = [b"ragee\x01\x05\x01\x03\x04\x01\x06\x01".as_slice(), &[9; 32], b"\x07\x01\x01p"].concat();
        assert!(edition.encode().starts_with(&expected));
    }
}
