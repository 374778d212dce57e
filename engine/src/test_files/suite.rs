//! The stored form of what one run showed about each test file.

use bstr::BString;
use rage_cache::{Digest, Fact, Hasher, Pathset, Stored};
use rage_plugin::functions::Outline;
use serde::{Deserialize, Serialize};

/// One test file, as one start of a runner runs it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TestFile {
    /// Its portable path.
    pub path: BString,
    /// The runner's project. Two projects may run one file in different ways.
    pub project: String,
    /// A hash of what tells this start of a runner from the task's others, such as its arguments.
    pub start: Digest,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Outcome {
    Passed,
    Failed,
    /// It passed, and has to run again all the same, as it leaves outputs.
    Unfit,
}

#[derive(Serialize, Deserialize)]
pub struct FileResult {
    pub file: TestFile,
    pub outcome: Outcome,
    /// The probes that count for it beside the shared ones, as positions in the pathset.
    pub reads: Vec<u32>,
    /// The modules of which only a part counts, as positions in [`Suite::modules`].
    pub modules: Vec<u32>,
    /// What it left in temporary folders and caches.
    pub left: Vec<BString>,
}

/// The part of a module that some files depend on.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ModuleUse {
    /// The probe of the module's content.
    pub read: u32,
    /// What the adapter needs to transform the module in the same way again.
    pub variant: String,
    pub outline: Outline,
}

/// The test files of one run, with those that the run left out because they held.
#[derive(Serialize, Deserialize)]
pub struct Suite {
    pub pathset: Pathset,
    /// For each probe, whether it counts for every file.
    pub is_shared: Vec<bool>,
    /// The probes' answers. A shared one may be of a secret, so it is cut short, and serves only to name a change.
    pub facts: Vec<Fact>,
    /// A hash of the whole answers to the shared probes.
    pub shared: Digest,
    pub modules: Vec<ModuleUse>,
    /// In order.
    pub files: Vec<FileResult>,
}

impl Stored for Suite {
    const KIND: u8 = b's';
}

/// The value of [`Suite::shared`]. `checkout` is set if the run used a tool's cache, and so holds only there.
pub fn shared_digest<'a>(facts: impl Iterator<Item = &'a Fact>, checkout: Option<&[u8]>) -> Digest {
    let mut hasher = Hasher::new("what all test files share");
    hasher.field(0, checkout.unwrap_or_default());
    facts.for_each(|fact| fact.hash_into(&mut hasher));
    hasher.finish()
}

impl Suite {
    /// Whether every position leads somewhere, and the probes are safe to answer.
    pub fn is_sound(&self) -> bool {
        let count = self.pathset.reads.len();
        let is_own = |read: &u32| self.is_shared.get(*read as usize) == Some(&false);
        let is_module = |module: &u32| (*module as usize) < self.modules.len();
        self.pathset.is_harmless()
            && (self.facts.len(), self.is_shared.len()) == (count, count)
            && self.modules.iter().all(|module| is_own(&module.read))
            && self.files.iter().all(|file| file.reads.iter().all(is_own) && file.modules.iter().all(is_module))
    }

    pub fn result_of(&self, file: &TestFile) -> Option<usize> {
        self.files.binary_search_by(|result| result.file.cmp(file)).ok()
    }
}
