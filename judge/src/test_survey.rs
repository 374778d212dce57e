//! The part of a survey that only a run of test files has.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use rage_model::{Observation, PartUses, PortablePath, PortablePathBuf, Probe, TestPart, Uses};

use crate::Base;

/// What a test runner's adapter has told of a run, with the part of the trace that only such a run has.
#[derive(Default)]
pub struct Tests {
    /// The files that ran, by the number in [`TestPart::File`].
    pub ran: Vec<RanFile>,
    /// The files that were left out, grouped by the earlier run that stands for them.
    pub skipped: Vec<SkippedFiles>,
    /// The paths of the files of both kinds.
    pub paths: BTreeSet<PortablePathBuf>,
    /// Who used each path.
    pub uses: BTreeMap<PortablePathBuf, PartUses>,
    /// Whether a file ran in a thread, so that its accesses show as the runner's.
    pub has_threads: bool,
    /// When the first runner checked in, in nanoseconds since the epoch.
    pub began: i64,
}

/// A test file that ran.
#[derive(Default)]
pub struct RanFile {
    /// The modules that the runner loaded for it.
    pub modules: BTreeSet<PortablePathBuf>,
}

/// The files that were left out because of one earlier run.
#[derive(Default)]
pub struct SkippedFiles {
    /// That run's probes for all files and for these, with today's answers.
    pub base: Base,
    /// Those of the probes that only these files asked.
    pub own: BTreeSet<Observation>,
    /// The outputs of that run.
    pub writes: BTreeSet<PortablePathBuf>,
    /// What these files left in temporary folders and caches.
    pub left: BTreeSet<PortablePathBuf>,
}

impl Tests {
    /// What each part did with a path, with every part only once.
    pub(crate) fn uses_of(&self, path: &PortablePath) -> PartUses {
        let mut merged = BTreeMap::<TestPart, Uses>::new();
        for (part, uses) in self.uses.get(path).into_iter().flatten() {
            *merged.entry(*part).or_default() |= *uses;
        }
        merged.into_iter().collect()
    }

    /// Whether a path was used in one of these ways, and only by a runner's search for test files.
    pub(crate) fn is_only_sought(&self, path: &PortablePath, uses: Uses) -> bool {
        let mut parts = self.uses.get(path).into_iter().flatten().filter(|(_, used)| used.intersects(uses)).peekable();
        parts.peek().is_some() && parts.all(|(part, _)| *part == TestPart::Search)
    }

    /// The files that loaded each module.
    pub(crate) fn loaders(&self) -> BTreeMap<&PortablePath, Vec<u32>> {
        let mut loaders = BTreeMap::<&PortablePath, Vec<u32>>::new();
        for (file, ran) in (0..).zip(&self.ran) {
            ran.modules.iter().for_each(|module| loaders.entry(module).or_default().push(file));
        }
        let own = self.skipped.iter().flat_map(|skipped| &skipped.own).filter(|read| read.probe == Probe::Content);
        own.for_each(|read| _ = loaders.entry(PortablePath::new(&read.subject)).or_default());
        loaders
    }
}
