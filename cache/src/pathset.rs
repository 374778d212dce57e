//! What a task looked at, apart from what it saw there.

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::{Digest, Fact, Hasher, Manner, Observation, Probe, Stored};

/// Everything that one run of a task looked at and wrote. Its lists are sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pathset {
    /// What it looked at.
    pub reads: Vec<Observation>,
    /// The outputs that are wholly its own.
    pub writes: Vec<BString>,
    /// Outputs, of this task or another, that it used as they stood when it started. They are never masked.
    pub preexisting: Vec<BString>,
    /// Tasks whose outputs it saw although it does not depend on them. Their outputs are never masked.
    pub saw: Vec<String>,
    /// How it made those of `writes` of which more is known than [`Manner::IfAbsent`].
    pub manners: Vec<(BString, Manner)>,
    /// Leftovers that it deleted. A folder stands for the outputs in it, or for all in it if its manner is blind.
    pub clears: Vec<BString>,
    /// Build products that it saw in a listing and did not go into. They are left out of that listing.
    pub passed_over: Vec<BString>,
}

impl Stored for Pathset {
    const KIND: u8 = b'P';
    const VERSION: u8 = 2;

    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        let (reads, writes, preexisting, saw) = postcard::from_bytes(body).ok().filter(|_| version == 1)?;
        Some(Self { reads, writes, preexisting, saw, ..Self::default() })
    }
}

impl Pathset {
    /// The name under which it is stored.
    pub fn id(&self) -> Digest {
        Digest::of(&self.encode())
    }

    /// Whether its run used what earlier runs had left.
    pub fn is_warm(&self) -> bool {
        self.reads.iter().any(|read| read.probe.is_warm())
    }

    /// Whether it has this probe of a path.
    pub fn asks(&self, probe: Probe, path: &[u8]) -> bool {
        self.reads.binary_search_by(|read| (read.probe, read.subject.as_slice()).cmp(&(probe, path))).is_ok()
    }

    /// Whether its run used state that no other checkout will have.
    pub fn is_local(&self) -> bool {
        self.reads.iter().any(|read| read.probe == Probe::Leftover)
    }

    /// How it writes a path.
    pub fn manner(&self, path: &[u8]) -> Manner {
        self.manners
            .binary_search_by(|(other, _)| other.as_slice().cmp(path))
            .map_or(Manner::IfAbsent, |at| self.manners[at].1)
    }

    /// Whether it asks only what a trace could have asked. Anything in the kernel's folders may be endless.
    pub fn is_harmless(&self) -> bool {
        self.writes.iter().chain(&self.clears).all(|path| crate::is_plain(path))
            && self.reads.iter().all(|read| {
                let is_virtual = |name: &[u8]| matches!(name, b"proc" | b"sys");
                let top = read.subject.split(|byte| *byte == b'/').find(|name| !matches!(*name, b"" | b"." | b".."));
                let is_package = || crate::installed_package(&read.subject) == Some(read.subject.as_ref());
                (read.probe != Probe::Package || is_package())
                    && !(read.subject.starts_with(b"/") && top.is_some_and(is_virtual))
            })
    }

    /// The strong fingerprint: the answers to the reads of the pathset `id`, in order, under a weak fingerprint.
    pub fn strong_fingerprint<F: std::borrow::Borrow<Fact>>(
        weak: &Digest,
        id: &Digest,
        facts: impl IntoIterator<Item = F>,
    ) -> Digest {
        let mut hasher = Hasher::new("strong fingerprint");
        hasher.field(0, weak).field(0, id);
        for fact in facts {
            fact.borrow().hash_into(&mut hasher);
        }
        hasher.finish()
    }
}
