//! What the judge decides.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use bstr::BString;
use rage_model::{Fact, Kind, Manner, Observation, PortablePathBuf, Reach, Refusal, Role, TaskId};

use crate::Shares;

/// What a run depends on, what it made, and where its result holds.
#[derive(Debug)]
pub struct Verdict {
    /// What it depends on, with the answers as it found them.
    pub probes: BTreeMap<Observation, Answer>,
    /// The paths that it changed.
    pub outputs: BTreeMap<PortablePathBuf, Output>,
    /// Where its result holds.
    pub reach: Reach,
    /// The outputs, of this task or another, that it used as they stood when it started.
    pub preexisting: BTreeSet<PortablePathBuf>,
    /// The tasks whose outputs it saw although it does not depend on them.
    pub saw: BTreeSet<TaskId>,
    /// The leftovers that it deleted.
    pub clears: BTreeSet<PortablePathBuf>,
    /// The build products that it saw in a listing and did not go into.
    pub passed_over: BTreeSet<PortablePathBuf>,
    /// What else the engine needs to know, which no fingerprint depends on.
    pub notes: Notes,
}

/// The answer that a probe had for the run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// This one, which the files may no longer give.
    Known(Fact),
    /// These entries, for a listing.
    Entries(Vec<(BString, Kind)>),
    /// The one that the files give now, since nothing that it rests on has changed.
    Current,
    /// The same for an installed package, given the newest ctime among the files that the run used of it.
    PackageSince(i64),
}

/// One path that the run changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Output {
    pub role: Role,
    pub manner: Manner,
}

/// A step of a chain that left the other steps' files alone, as they did its own. Its result can be stored apart.
#[derive(Debug, Default)]
pub struct SeparateStep {
    /// Its place in the chain.
    pub position: usize,
    /// The verdict's probes that only other steps asked.
    pub others_probes: BTreeSet<Observation>,
    /// The verdict's outputs and clears that are this step's.
    pub changed: BTreeSet<PortablePathBuf>,
    /// What other steps made in the folders that it listed.
    pub passed_over: BTreeSet<PortablePathBuf>,
}

/// What a run showed besides its result.
#[derive(Debug, Default)]
pub struct Notes {
    /// Every reason not to store the result. The verdict's reach has only the first.
    pub refusals: Vec<Refusal>,
    /// If the run went on from the task's last one, the sources whose outputs are now in place.
    pub resumed_with: Option<Vec<PortablePathBuf>>,
    /// The steps that ran, and whose results can be stored apart.
    pub separate_steps: Vec<SeparateStep>,
    /// The steps that got in another's way, as bits. If a skipped one is among them, the whole chain has to run.
    pub entangled_steps: u32,
    /// Which of its probes are single test files', if a test runner's adapter took part.
    pub shares: Option<Shares>,
    /// The state files of known tools that it read or wrote.
    pub state_files: Vec<PortablePathBuf>,
    /// The state files that were removed for it, and that turned out to be another tool's.
    pub unused_state: Vec<PortablePathBuf>,
    /// The installed and system files that it read.
    pub loaded: BTreeSet<PortablePathBuf>,
    /// Files that it only read, and that a build without rage may have made for it.
    pub possible_outputs: Vec<PortablePathBuf>,
    /// Its outputs, and the leftovers that it deleted, where something stood before.
    pub replaced: Vec<PortablePathBuf>,
    /// Its outputs where nothing did.
    pub created: Vec<PortablePathBuf>,
    /// The tops of the tools' caches that it read or wrote.
    pub caches: BTreeSet<PortablePathBuf>,
    /// A file outside the workspace that it both read and wrote, and that is in no known tool's cache.
    pub outside_state: Option<PortablePathBuf>,
    /// Whether a tool ran that is known never to remove its earlier outputs.
    pub spares_outputs: bool,
    /// The files that it wrote in tools' caches, each with its ctime.
    pub cached: Vec<(PortablePathBuf, i64)>,
    /// Files to hash before the next run, because it changed them.
    pub edits: Vec<PortablePathBuf>,
    /// Files that it read, and paths in other packages that it missed.
    pub sought: Vec<PortablePathBuf>,
    /// Inputs that somebody else changed while it ran.
    pub changed_meanwhile: Vec<PortablePathBuf>,
}
