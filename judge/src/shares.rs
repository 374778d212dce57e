//! The part of a verdict that only a run of test files has.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use core::fmt;

use rage_model::{Observation, PortablePathBuf};

/// A test file that a probe counts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Asker {
    /// Its position in [`crate::Tests::ran`].
    pub file: u32,
    /// It only loaded the path as a module, so the functions that it never ran need not count.
    pub only_loads: bool,
}

/// How a verdict's probes are shared out among the test files.
#[derive(Debug, Default)]
pub struct Shares {
    /// The probes that do not count for every file, each with the files that ran and asked it.
    pub pinned: BTreeMap<Observation, Vec<Asker>>,
    /// The files whose results cannot be kept, as a run that skipped them would lack their outputs.
    pub unfit: BTreeSet<u32>,
    /// What the other files left in temporary folders and caches.
    pub left: BTreeMap<u32, Vec<PortablePathBuf>>,
    /// Why no file of this run can be kept by itself.
    pub tangle: Option<Tangle>,
    /// A path which shows that the skipped files should have run.
    pub spoiler: Option<PortablePathBuf>,
}

/// Why a run's test files cannot be kept one by one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tangle {
    /// One file wrote this path, and another file or the runner used it.
    Handover(PortablePathBuf),
    /// The runner wrote this output, which may speak of every test.
    Report(PortablePathBuf),
}

impl fmt::Display for Tangle {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Handover(path) => write!(formatter, "a test file wrote {}, which others use", &**path),
            Self::Report(path) => write!(formatter, "the runner wrote {}, which may speak of every test", &**path),
        }
    }
}
