//! What a remote offers to a lookup.

use rage_cache::{Digest, Pathset};

use crate::layout::Namespace;

/// The front of a fingerprint. Two that agree by chance cost one request.
pub type Short = [u8; 8];

pub fn short(digest: &Digest) -> Short {
    std::array::from_fn(|at| digest.0[at])
}

/// A pathset with which a remote has results.
pub struct Candidate {
    /// What those results looked at.
    pub pathset: Pathset,
    pub(crate) task: Digest,
    pub(crate) namespace: Namespace,
    pub(crate) origin: Origin,
}

/// Where a candidate was found. A catalog and an index also tell the strong fingerprints of its results.
pub enum Origin {
    Catalog(Vec<Short>),
    Signpost,
    /// A cluster's worker has just uploaded the result. With the record that explains a miss.
    Worker(Vec<u8>),
    Index(Vec<Short>),
    Slot,
}

impl Origin {
    /// Whether a result with this strong fingerprint is worth a request.
    pub fn may_have(&self, strong: &Digest) -> bool {
        match self {
            Self::Catalog(results) | Self::Index(results) => results.contains(&short(strong)),
            Self::Signpost | Self::Worker(_) | Self::Slot => true,
        }
    }
}
