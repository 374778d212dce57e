//! What a trace comes to.

use std::collections::{BTreeMap, BTreeSet};

use bstr::BString;
use rage_cache::{Fact, Observation, Role};

use crate::policy::Refusal;

/// A run's inputs and outputs.
#[derive(Clone, Default)]
pub struct Observed {
    /// What it depends on, with the answers as it found them.
    pub facts: BTreeMap<Observation, Fact>,
    /// The paths that it changed.
    pub outputs: BTreeMap<BString, Role>,
    /// The paths that it changed, or made outputs in, which were there when it started.
    pub preexisting: BTreeSet<BString>,
    /// The tasks whose outputs it saw although it does not depend on them.
    pub saw: BTreeSet<String>,
    /// Files to hash before the next run.
    pub edits: Vec<BString>,
    /// Files that it read, and paths in other packages that it missed.
    pub sought: Vec<BString>,
    /// Inputs that somebody else changed while it ran.
    pub changed_meanwhile: Vec<BString>,
    /// Why the result cannot be stored.
    pub refusal: Option<Refusal>,
}

impl Observed {
    /// Rules out storing the result. Of several reasons, the first is reported.
    pub fn refuse(&mut self, refusal: Refusal) {
        self.refusal.get_or_insert(refusal);
    }
}
