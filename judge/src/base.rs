//! An earlier result, in the judge's terms.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use bstr::BString;
use rage_model::{Fact, Manner, Observation, PortablePath, PortablePathBuf, TaskId};
use rage_plugin::Incremental;

/// An earlier result that the run builds on: the task's last, whose outputs were in place, or that of a skipped step.
#[derive(Default)]
#[allow(missing_docs)]
pub struct Base {
    /// The compiler whose state makes it sound to go on from there. `None` if the task's config vouches for that, or if
    /// the run is a repeat.
    pub compiler: Option<Incremental>,
    /// Set if a cold run made the result from the very inputs that are there now: the files that it wrote in tools'
    /// caches, and that have not changed since.
    pub repeated: Option<BTreeSet<PortablePathBuf>>,
    pub reads: BTreeMap<Observation, Fact>,
    /// The paths, and the ids of the tasks, whose answers had changed when the run began.
    pub changed: BTreeSet<BString>,
    /// The sources whose outputs are in place.
    pub sources: Vec<PortablePathBuf>,
    /// The files that it made, with how it made each and what it left there.
    pub outputs: BTreeMap<PortablePathBuf, (Manner, Fact)>,
    pub loaded: Vec<PortablePathBuf>,
    pub preexisting: Vec<PortablePathBuf>,
    pub saw: Vec<TaskId>,
    pub clears: Vec<PortablePathBuf>,
    pub passed_over: Vec<PortablePathBuf>,
}

impl Base {
    /// Whether a run that reads this file from a tool's cache is still as good as a cold one.
    pub(crate) fn vouches_for_cache(&self, path: &PortablePath) -> bool {
        self.compiler.is_none() && self.repeated.as_ref().is_none_or(|files| files.contains(path))
    }
}
