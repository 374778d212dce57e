//! What a trace comes to.

use std::collections::{BTreeMap, BTreeSet};

use bstr::BString;
use rage_cache::{Fact, Manner, Observation, Role};

use crate::policy::Refusal;

/// A run's inputs and outputs.
#[derive(Clone, Default)]
pub struct Observed {
    /// What it depends on, with the answers as it found them.
    pub facts: BTreeMap<Observation, Fact>,
    /// The paths that it changed.
    pub outputs: BTreeMap<BString, Role>,
    /// The outputs, of this task or another, that it used as they stood when it started.
    pub preexisting: BTreeSet<BString>,
    /// The tasks whose outputs it saw although it does not depend on them.
    pub saw: BTreeSet<String>,
    /// How it made each of its outputs.
    pub manners: BTreeMap<BString, Manner>,
    /// The leftovers that it deleted.
    pub clears: BTreeSet<BString>,
    /// The build products that it saw in a listing and did not go into.
    pub passed_over: BTreeSet<BString>,
    /// A leftover that it used, if there is one. Its result then holds only in this checkout.
    pub used_leftover: Option<BString>,
    /// Whether it went on from the task's last run.
    pub resumed: bool,
    /// The state files of known tools that it read or wrote.
    pub state_files: Vec<BString>,
    /// The installed and system files that it read, and the programs that it ran.
    pub loaded: BTreeSet<BString>,
    /// The paths that it found in each installed package, relative to that. `None` if its trace does not tell them all.
    pub used: Option<BTreeMap<BString, Vec<BString>>>,
    /// The files such as `.env` that it read or wrote.
    pub variable_files: Vec<BString>,
    /// Whether its result holds on unlike machines.
    pub is_portable: bool,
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
    /// Rules out sharing the result. Of several leftovers, the first is reported.
    pub fn use_leftover(&mut self, path: &[u8]) {
        self.used_leftover.get_or_insert_with(|| path.into());
    }

    /// Rules out storing the result. Of several reasons, the first is reported.
    pub fn refuse(&mut self, refusal: Refusal) {
        self.refusal.get_or_insert(refusal);
    }
}
