//! A task's recent results in a remote, so that one request tells which pathsets to try and which results exist.
//!
//! Every upload rewrites it. So it outlives the results that it lists, under a rule that expires old objects.

use rage_cache::{Digest, Stored};
use serde::{Deserialize, Serialize};

use crate::layout::{self, Namespace};

const RESULT_LIMIT: usize = 2048;
const PATHSET_LIMIT: usize = 32;
/// Before compression, which makes little of pathsets that are much alike.
const BYTE_LIMIT: usize = 8 << 20;

/// The front of a fingerprint. Two that agree by chance cost one request.
pub type Short = [u8; 8];

pub fn short(digest: &Digest) -> Short {
    std::array::from_fn(|at| digest.0[at])
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Index {
    /// The most recently used first.
    pub pathsets: Vec<Listed>,
    /// A record by which another machine explains a miss.
    pub example: Vec<u8>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Listed {
    /// Encoded.
    pub pathset: Vec<u8>,
    /// The weak and the strong fingerprint of each result with that pathset, newest first.
    pub results: Vec<(Short, Short)>,
}

impl Stored for Index {
    const KIND: u8 = b'N';
}

impl Index {
    /// `None` if it is damaged, or not signed as the namespace requires.
    pub fn open(namespace: &Namespace, task: &Digest, bytes: &[u8]) -> Option<Self> {
        Self::decode(layout::verified(namespace, task, bytes)?)
    }

    pub fn lists(&self, strong: &Digest) -> bool {
        self.pathsets.iter().flat_map(|listed| &listed.results).any(|(_, listed)| *listed == short(strong))
    }

    /// Lists a result first, and drops the oldest past the limits.
    pub fn add(&mut self, weak: &Digest, strong: &Digest, pathset: &[u8]) {
        let result = (short(weak), short(strong));
        let known = self.pathsets.iter().position(|listed| listed.pathset == pathset);
        let mut results = known.map(|at| self.pathsets.remove(at).results).unwrap_or_default();
        results.retain(|other| *other != result);
        results.insert(0, result);
        self.pathsets.insert(0, Listed { pathset: pathset.to_vec(), results });
        self.pathsets.truncate(PATHSET_LIMIT);
        let (mut room, mut bytes) = (RESULT_LIMIT, 0);
        self.pathsets.retain_mut(|listed| {
            let fits = bytes < BYTE_LIMIT && room > 0;
            // No one pathset takes all of the room.
            listed.results.truncate(room.div_ceil(2));
            room -= listed.results.len();
            bytes += listed.pathset.len();
            fits
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_are_kept_within_the_limits() {
        let digest = |number: usize| Digest::of(&number.to_le_bytes());
        let mut index = Index::default();
        for number in 0..3000 {
            index.add(&digest(0), &digest(number), &(number.min(40)).to_le_bytes());
        }
        assert_eq!(index.pathsets.len(), PATHSET_LIMIT);
        assert_eq!(
            [5, 39, 100, 2000, 2999].map(|number| index.lists(&digest(number))),
            [false, true, false, true, true]
        );
    }

    #[test]
    fn the_format_is_fixed() {
        let mut index = Index { example: b"e".into(), ..Index::default() };
        index.add(&Digest([1; 32]), &Digest([2; 32]), b"p");
        assert!(
            index.encode().starts_with(&[b"rageN\x01\x01\x01p\x01".as_slice(), &[1; 8], &[2; 8], b"\x01e"].concat())
        );
    }
}
