//! What a catalog says of one task: its pathsets, and the results of each.
//!
//! Results are kept by when they were last used. Those of the default branch, the *trunk*, have room of their own, so
//! no number of pull requests can push them out.

use std::cmp::Reverse;

use rage_cache::Stored;
use serde::{Deserialize, Serialize};

use crate::candidate::Short;

/// How many pathsets the trunk keeps, and how many all other branches keep together.
const TRUNK_PATHSETS: usize = 24;
const OTHER_PATHSETS: usize = 48;
/// How many results each of the two keeps, besides the latest of each pathset.
const RESULTS: usize = 512;
/// How large the pathsets of each may be before compression, which makes little of pathsets that are much alike.
const BYTES: usize = 8 << 20;

pub const DAY: u64 = 24 * 3600 * 1000;
/// A use that is older than this is worth noting again.
const FRESH_FOR: u64 = 7 * DAY;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Results {
    /// The most recently used first.
    pub pathsets: Vec<Listed>,
    /// When the example was made.
    example_time: u64,
    /// A record by which another machine explains a miss.
    pub example: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listed {
    /// Encoded.
    pub pathset: Vec<u8>,
    /// The most recently used first.
    pub uses: Vec<Use>,
}

/// The last use of one result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Use {
    pub weak: Short,
    pub strong: Short,
    /// In milliseconds since 1970.
    pub time: u64,
    /// Whether the trunk has ever made or used the result.
    pub is_trunk: bool,
}

impl Stored for Results {
    const KIND: u8 = b'u';
}

impl Listed {
    /// The last use of a result of the trunk's, or of another result.
    fn latest(&self, is_trunk: bool) -> Option<&Use> {
        self.uses.iter().find(|it| it.is_trunk == is_trunk)
    }

    fn is_trunk(&self) -> bool {
        self.latest(true).is_some()
    }
}

fn pathset_limit(is_trunk: bool) -> usize {
    if is_trunk { TRUNK_PATHSETS } else { OTHER_PATHSETS }
}

impl Results {
    /// One use of one result. Only a new result has an example.
    pub fn of(pathset: Vec<u8>, used: Use, example: Option<Vec<u8>>) -> Self {
        Self {
            pathsets: vec![Listed { pathset, uses: vec![used] }],
            example_time: if example.is_some() { used.time } else { 0 },
            example: example.unwrap_or_default(),
        }
    }

    pub fn uses(&self) -> impl Iterator<Item = &Use> {
        self.pathsets.iter().flat_map(|listed| &listed.uses)
    }

    /// Adds what another edition says, and drops the least recently used past the limits.
    pub fn merge(&mut self, other: Self) {
        if (other.example_time, &other.example) > (self.example_time, &self.example) {
            (self.example_time, self.example) = (other.example_time, other.example);
        }
        for listed in other.pathsets {
            match self.pathsets.iter_mut().find(|own| own.pathset == listed.pathset) {
                Some(own) => own.uses.extend(listed.uses),
                None => self.pathsets.push(listed),
            }
        }
        for listed in &mut self.pathsets {
            listed.uses.sort_by_key(|it| (it.strong, Reverse(it.time)));
            listed.uses.dedup_by(|earlier, latest| {
                let is_same = earlier.strong == latest.strong;
                latest.is_trunk |= is_same && earlier.is_trunk;
                is_same
            });
            listed.uses.sort_by_key(|it| Reverse(it.time));
        }
        self.trim(true);
        self.trim(false);
        self.pathsets.sort_by_key(|listed| Reverse(listed.uses.first().map(|it| (it.time, it.strong))));
    }

    /// Applies the limits to the trunk's results, or to the others.
    fn trim(&mut self, is_trunk: bool) {
        self.pathsets.sort_by_key(|listed| Reverse(listed.latest(is_trunk).map(|it| (it.time, it.strong))));
        let (mut count, mut bytes) = (0, 0);
        self.pathsets.retain(|listed| {
            if listed.is_trunk() != is_trunk {
                return true;
            }
            let fits = count < pathset_limit(is_trunk) && bytes < BYTES;
            (count, bytes) = (count + 1, bytes + listed.pathset.len());
            fits
        });
        let mut times: Vec<u64> = self.uses().filter(|it| it.is_trunk == is_trunk).map(|it| it.time).collect();
        times.sort_unstable_by_key(|time| Reverse(*time));
        let Some(oldest_kept) = times.get(RESULTS - 1) else { return };
        for listed in &mut self.pathsets {
            let latest = listed.latest(is_trunk).copied();
            listed.uses.retain(|it| it.is_trunk != is_trunk || it.time >= *oldest_kept || Some(*it) == latest);
        }
    }

    /// Drops all but the trunk's results.
    pub fn keep_only_trunk(&mut self) {
        self.pathsets.retain(Listed::is_trunk);
        self.pathsets.iter_mut().for_each(|listed| listed.uses.retain(|it| it.is_trunk));
    }

    pub fn find(&self, strong: &Short) -> Option<(&Listed, &Use)> {
        self.pathsets.iter().find_map(|listed| Some((listed, listed.uses.iter().find(|it| it.strong == *strong)?)))
    }

    /// Whether a result is on its way out, so that a hit of it is reason enough to write the catalog.
    pub fn is_fading(&self, strong: &Short, now: u64) -> bool {
        let Some((listed, used)) = self.find(strong) else { return false };
        let is_trunk = listed.is_trunk();
        let time = |listed: &Listed| listed.latest(is_trunk).map(|it| it.time);
        let is_ahead = |other: &&Listed| other.is_trunk() == is_trunk && time(other) > time(listed);
        let ahead = || self.pathsets.iter().filter(is_ahead);
        ahead().count() >= pathset_limit(is_trunk) / 4
            || ahead().map(|other| other.pathset.len()).sum::<usize>() >= BYTES / 4
            || self.uses().filter(|it| it.is_trunk == used.is_trunk && it.time > used.time).count() >= RESULTS / 4
            || now.saturating_sub(used.time) > FRESH_FOR
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn result(pathset: u64, strong: u64, time: u64, is_trunk: bool) -> Results {
        let used = Use { weak: [0; 8], strong: strong.to_le_bytes(), time, is_trunk };
        Results::of(pathset.to_le_bytes().into(), used, Some(vec![strong as u8]))
    }

    fn merged(all: impl IntoIterator<Item = Results>) -> Results {
        let mut results = Results::default();
        all.into_iter().for_each(|other| results.merge(other));
        results
    }

    #[test]
    fn a_result_is_kept_by_its_use_and_its_branch() {
        // Whether result 0 is the trunk's, whether the 700 later ones are, whether each of those has a pathset of its
        // own, how often result 0 is used, and whether it is kept.
        for (is_trunk, others_are, has_own_pathset, used_every, expected) in [
            (true, false, true, 1000, true),
            (true, false, false, 1000, true),
            (false, true, true, 1000, true),
            (false, false, true, 1000, false),
            (false, false, false, 1000, false),
            (true, true, true, 1000, false),
            (false, false, true, 40, true),
            (false, false, false, 400, true),
            (true, true, true, 20, true),
        ] {
            let results = merged((0..700).map(|time| match time % used_every {
                0 => result(0, 0, time, is_trunk),
                _ => result(if has_own_pathset { time } else { 0 }, time, time, others_are),
            }));
            let case = (is_trunk, others_are, has_own_pathset, used_every);
            assert_eq!(results.find(&[0; 8]).is_some(), expected, "{case:?}");
            assert!(results.pathsets.len() <= OTHER_PATHSETS + 1 && results.uses().count() <= RESULTS + 1);
        }
    }

    #[test]
    fn editions_merge_alike_in_any_order() {
        let all = [result(1, 1, 5, true), result(1, 1, 9, false), result(1, 2, 7, false), result(2, 3, 8, false)];
        let results = merged(all.clone());
        assert_eq!(results, merged(all.into_iter().rev()));
        let uses: Vec<_> = results.uses().map(|it| (it.strong[0], it.time, it.is_trunk)).collect();
        assert_eq!((uses, results.example), (vec![(1, 9, true), (2, 7, false), (3, 8, false)], vec![1]));
    }

    #[test]
    fn a_hit_is_noted_only_for_a_result_that_is_on_its_way_out() {
        for (later, now, expected) in [(0, 0, false), (11, 0, false), (12, 0, true), (0, 8 * DAY, true)] {
            let results = merged((0..=later).map(|time| result(time, time, time, false)));
            assert_eq!(results.is_fading(&[0; 8], now), expected, "{later} later ones at {now}");
        }
    }

    #[test]
    fn the_format_is_fixed() {
        let used = Use { weak: [1; 8], strong: [2; 8], time: 3, is_trunk: true };
        let bytes = Results::of(b"p".into(), used, Some(b"e".into())).encode();
        assert!(
            bytes.starts_with(&[b"rageu\x01\x01\x01p\x01".as_slice(), &[1; 8], &[2; 8], b"\x03\x01\x03\x01e"].concat())
        );
    }
}
