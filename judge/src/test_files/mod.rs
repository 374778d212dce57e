//! Test files as units: which of a run's probes only some files asked, and what the skipped files add.
//!
//! Whatever cannot be pinned on single files counts for all of them.

mod pinning;
mod tangles;

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use rage_model::{Observation, PartUses, PortablePath, PortablePathBuf, Probe, TestPart, Uses};

use crate::{Answer, Base, resumption::take_over_lists, ruling::Ruling};
pub use tangles::Tangle;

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

/// A test file that a probe counts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Asker {
    /// Its position in [`Tests::ran`].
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

impl Tests {
    /// What each part did with a path, with every part only once.
    fn uses_of(&self, path: &PortablePath) -> PartUses {
        let mut merged = BTreeMap::<TestPart, Uses>::new();
        for (part, uses) in self.uses.get(path).into_iter().flatten() {
            *merged.entry(*part).or_default() |= *uses;
        }
        merged.into_iter().collect()
    }

    /// The files that loaded each module.
    fn loaders(&self) -> BTreeMap<&PortablePath, Vec<u32>> {
        let mut loaders = BTreeMap::<&PortablePath, Vec<u32>>::new();
        for (file, ran) in (0..).zip(&self.ran) {
            ran.modules.iter().for_each(|module| loaders.entry(module).or_default().push(file));
        }
        let own = self.skipped.iter().flat_map(|skipped| &skipped.own).filter(|read| read.probe == Probe::Content);
        own.for_each(|read| _ = loaders.entry(PortablePath::new(&read.subject)).or_default());
        loaders
    }
}

/// Whether a probe is of a tool's cache, or of a snapshot or its folder that an earlier run made.
pub fn is_runners_state(read: &Observation) -> bool {
    let is_snapshot =
        || rage_plugin::is_snapshot(&[&read.subject[..], b"/"].concat()) || rage_plugin::is_snapshot(&read.subject);
    read.probe == Probe::Cache || (read.probe.is_warm() && is_snapshot())
}

/// Shares out a finished verdict's probes, and adds those of the skipped files.
pub fn take_test_files(ruling: &mut Ruling) {
    let Some(tests) = &ruling.run.survey.tests else { return };
    let loaders = tests.loaders();
    let mut shares = Shares { pinned: pinning::pin(ruling, tests, &loaders), ..Shares::default() };
    tangles::find(ruling, tests, &loaders, &mut shares);
    for skipped in &tests.skipped {
        add_skipped(ruling, skipped, &mut shares);
    }
    ruling.verdict.notes.shares = Some(shares);
}

fn add_skipped(ruling: &mut Ruling, SkippedFiles { base, own, .. }: &SkippedFiles, shares: &mut Shares) {
    // Where both runs listed a folder, this run's answer stands, and with it the entries that this run passed over.
    let is_listed = |path: &&PortablePathBuf| {
        let asks = |probe| {
            ruling.verdict.probes.contains_key(&Observation::new(probe, path.parent().unwrap_or_default().to_bstring()))
        };
        [Probe::Listing, Probe::Contents, Probe::Resolvable, Probe::Searched, Probe::Code].into_iter().any(asks)
    };
    let not_passed_over =
        base.passed_over.iter().filter(is_listed).filter(|it| !ruling.verdict.passed_over.contains(*it));
    let not_passed_over: Vec<&PortablePathBuf> = not_passed_over.collect();
    for (read, fact) in &base.reads {
        if !own.contains(read) {
            shares.pinned.remove(read);
        } else if !ruling.verdict.probes.contains_key(read) {
            shares.pinned.insert(read.clone(), Vec::new());
        }
        ruling.verdict.probes.entry(read.clone()).or_insert_with(|| Answer::Known(fact.clone()));
        if is_runners_state(read) {
            ruling.keep_to_checkout(PortablePath::new(&read.subject));
        }
    }
    take_over_lists(&mut ruling.verdict, base);
    not_passed_over.into_iter().for_each(|path| _ = ruling.verdict.passed_over.remove(path));
}
