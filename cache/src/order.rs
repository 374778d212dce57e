//! The order between tasks that traces have shown, and that no config declares.
//!
//! It is kept in the store and not with a checkout, so that a fresh clone has it before its first task starts.

use std::io;

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::{Digest, Hasher, Shelf, Store, Stored};

/// What the later task does with a path that the earlier one writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Overlap {
    Reads,
    Writes,
}

/// Says that one task waits for another, where both are in a run.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct LearnedEdge {
    /// Reading comes first in a sorted list, as its order matters more.
    pub overlap: Overlap,
    /// The label of the task that waits.
    pub later: String,
    /// The label of the task that goes first.
    pub earlier: String,
    /// One path that both use.
    pub path: BString,
}

/// A project's learned edges, sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LearnedEdges(pub Vec<LearnedEdge>);

impl Stored for LearnedEdges {
    const KIND: u8 = b'o';
}

fn key(project: &str) -> Digest {
    Hasher::new("learned edges").field(1, project).finish()
}

impl LearnedEdges {
    /// Those of the project whose root has this name.
    pub fn load(store: &Store, project: &str) -> Self {
        store.get(Shelf::Order, &key(project)).unwrap_or_default()
    }

    /// Replaces the project's edges. If two runs do so at once, what one of them learned is learned again later.
    pub fn save(&self, store: &Store, project: &str) -> io::Result<()> {
        store.put(Shelf::Order, &key(project), self)
    }
}
