//! Which test files need not run, going by the task's earlier suites.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use bstr::BString;
use rage_cache::{Description, Entry, Extent, Fact, Observation, Pathset, Probe};
use rage_judge::SkippedFiles;
use rage_model::PortablePath;
use rage_plugin::functions::Outline;
use serde::{Deserialize, Serialize};

use super::{
    shelf::Suites,
    suite::{FileResult, ModuleUse, Outcome, Suite, TestFile, shared_digest},
};
use crate::{
    fingerprint::{Caches, as_base, shortened, variables},
    outputs::{CleanMask, TaskTree, Untouched},
};

/// Why a test file runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reason {
    /// No file may be left out, as with `--force`.
    AllRun,
    /// No earlier run had the file.
    New,
    /// This path or variable has changed, and it counts for every file.
    SharedChanged(BString),
    /// This path has changed.
    Changed(BString),
    /// The file failed on the very same inputs.
    Failed,
    /// The file leaves outputs, which only a run can make.
    Unfit,
}

impl fmt::Display for Reason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = |subject: &BString| if subject.is_empty() { ".".into() } else { subject.to_string() };
        match self {
            Self::AllRun => formatter.write_str("no file was to be left out"),
            Self::New => formatter.write_str("no earlier result"),
            Self::SharedChanged(subject) => write!(formatter, "{} changed, and counts for every file", named(subject)),
            Self::Changed(path) => write!(formatter, "{} changed", named(path)),
            Self::Failed => formatter.write_str("it failed last time"),
            Self::Unfit => formatter.write_str("it writes files in the workspace"),
        }
    }
}

/// Where the result that stands for a file is.
#[derive(Clone, Copy)]
pub struct Holding {
    suite: usize,
    file: usize,
}

/// What becomes of a test file.
#[derive(Clone)]
#[allow(missing_docs)]
pub enum Decision {
    Skip(Holding),
    Run(Reason),
}

/// A suite whose shared probes have the same answers today.
pub(super) struct Held {
    entry: Entry,
    pub suite: Suite,
    /// Today's answers to all its probes.
    pub now: Vec<Fact>,
    /// The installed and system files that its runs read.
    loaded: Vec<BString>,
    /// How many of its probes count for every file.
    shared_count: usize,
}

/// What earlier runs say of a task's test files, for the tree as it is before the task starts.
pub struct Earlier {
    /// The newest first.
    held: Vec<Held>,
    /// Why a file runs that none of those has.
    otherwise: Reason,
}

/// What a warm suite's hash holds, so that no other checkout can match it.
pub(super) fn checkout_of<'a>(tree: TaskTree<'a>, pathset: &Pathset) -> Option<&'a [u8]> {
    let is_local = pathset.reads.iter().any(rage_judge::is_runners_state);
    is_local.then(|| tree.worktree.checkout.dir.as_os_str().as_encoded_bytes())
}

impl Held {
    /// Fails with the subject of a shared probe that has changed, if there is one to name.
    fn check(
        tree: TaskTree,
        caches: Caches,
        untouched: &Untouched,
        entry: Entry,
        suite: Suite,
    ) -> Result<Self, Option<BString>> {
        let pathset = &suite.pathset;
        let packages = pathset.reads.iter().filter(|read| read.probe == Probe::Package);
        tree.files.check_packages(packages.map(|read| &read.subject), Extent::Whole);
        let mask = CleanMask::new(tree, pathset, untouched);
        let now: Vec<Fact> = pathset.reads.iter().map(|read| tree.view(&mask).answer(read)).collect();
        let shared = || (0..now.len()).filter(|read| suite.is_shared[*read]);
        if shared_digest(shared().map(|read| &now[read]), checkout_of(tree, pathset)) != suite.shared {
            let changed = shared().find(|read| shortened(now[*read].clone()) != suite.facts[*read]);
            return Err(changed.map(|read| pathset.reads[read].subject.clone()));
        }
        let new = variables::unjudged(tree, &entry, pathset);
        if let Some(name) = variables::named(tree, caches.store, &entry, pathset, &new).pop() {
            return Err(Some(name));
        }
        let loaded = variables::loaded_by(&entry, caches.store).ok_or(None)?;
        drop(mask);
        let shared_count = shared().count();
        Ok(Self { entry, suite, now, loaded, shared_count })
    }

    fn has_changed(&self, read: u32) -> bool {
        self.now[read as usize] != self.suite.facts[read as usize]
    }

    pub fn read(&self, read: u32) -> &Observation {
        &self.suite.pathset.reads[read as usize]
    }

    pub fn modules(&self, result: &FileResult) -> impl Iterator<Item = &ModuleUse> {
        result.modules.iter().map(|module| &self.suite.modules[*module as usize])
    }

    /// The modules of a file that have been edited. Fails with another path that has changed for it.
    fn edited(&self, result: &FileResult) -> Result<Vec<&ModuleUse>, &BString> {
        let edited: Vec<&ModuleUse> = self.modules(result).filter(|module| self.has_changed(module.read)).collect();
        let is_gone = |read: &u32| !matches!(self.now[*read as usize], Fact::Content { .. });
        let mut changed = result.reads.iter().copied().filter(|read| self.has_changed(*read));
        match changed.next().or_else(|| edited.iter().map(|module| module.read).find(is_gone)) {
            Some(read) => Err(&self.read(read).subject),
            None => Ok(edited),
        }
    }
}

impl Earlier {
    /// Has every file run.
    pub fn none() -> Self {
        Self { held: Vec::new(), otherwise: Reason::AllRun }
    }

    /// Looks at the newest local suites, and at up to `remote_limit` of the remote's.
    pub fn find(
        tree: TaskTree,
        caches: Caches,
        description: &Description,
        untouched: &Untouched,
        remote_limit: usize,
    ) -> Self {
        let mut earlier = Self { held: Vec::new(), otherwise: Reason::New };
        let remote = caches.remote.filter(|_| !caches.content_only);
        for (position, (entry, suite)) in
            Suites::of(tree, caches.store, description).newest(remote, remote_limit).enumerate()
        {
            match Held::check(tree, caches, untouched, entry, suite) {
                Ok(held) => earlier.held.push(held),
                Err(Some(subject)) if position == 0 => earlier.otherwise = Reason::SharedChanged(subject),
                Err(_) => {}
            }
        }
        earlier
    }

    fn results(&self, file: &TestFile) -> impl Iterator<Item = Holding> {
        let found = self.held.iter().enumerate().map(|(suite, held)| (suite, held.suite.result_of(file)));
        found.filter_map(|(suite, file)| Some(Holding { suite, file: file? }))
    }

    pub(super) fn at(&self, Holding { suite, file }: Holding) -> (&Held, &FileResult) {
        (&self.held[suite], &self.held[suite].suite.files[file])
    }

    /// The edited modules, each with its variant, whose new code decides whether a file has to run.
    pub fn modules_to_compare(&self, file: &TestFile) -> Vec<(&BString, &str)> {
        let mut modules = Vec::new();
        for (held, result) in self.results(file).map(|holding| self.at(holding)) {
            match held.edited(result) {
                Ok(edited) if edited.is_empty() => return Vec::new(),
                Ok(edited) => {
                    modules.extend(edited.iter().map(|it| (&held.read(it.read).subject, it.variant.as_str())))
                }
                Err(_) => {}
            }
        }
        modules
    }

    /// Of the results that a file passed with on the very same inputs, the one whose suite shares the fewest probes.
    ///
    /// The next suite takes over those probes, so what one odd run could not pin would otherwise count for all for ever.
    fn leanest(&self, file: &TestFile) -> Option<Holding> {
        let holds = |holding: &Holding| {
            let (held, result) = self.at(*holding);
            result.outcome == Outcome::Passed && held.edited(result).is_ok_and(|edited| edited.is_empty())
        };
        self.results(file).filter(holds).min_by_key(|holding| self.held[holding.suite].shared_count)
    }

    /// The newest result for the very same inputs decides, and otherwise the newest whose outlines the new code `fits`.
    pub fn decide(&self, file: &TestFile, mut fits: impl FnMut(&BString, &str, &Outline) -> bool) -> Decision {
        let (mut reason, mut by_function) = (None, None);
        for holding in self.results(file) {
            let (held, result) = self.at(holding);
            let path_of = |module: &ModuleUse| &held.read(module.read).subject;
            let change = match (held.edited(result), result.outcome) {
                (_, Outcome::Unfit) => Some(Reason::Unfit),
                (Err(path), _) => Some(Reason::Changed(path.clone())),
                (Ok(edited), Outcome::Passed) if edited.is_empty() => {
                    return Decision::Skip(self.leanest(file).unwrap_or(holding));
                }
                (Ok(edited), Outcome::Failed) if edited.is_empty() => return Decision::Run(Reason::Failed),
                (Ok(edited), outcome) => {
                    let unfitting = edited.iter().find(|it| !fits(path_of(it), &it.variant, &it.outline));
                    let reason = Reason::Changed(path_of(unfitting.unwrap_or(&edited[0])).clone());
                    let decision = match outcome {
                        Outcome::Passed => Decision::Skip(holding),
                        _ => Decision::Run(reason.clone()),
                    };
                    by_function = by_function.or(unfitting.is_none().then_some(decision));
                    Some(reason)
                }
            };
            reason = reason.or(change);
        }
        by_function.unwrap_or_else(|| Decision::Run(reason.unwrap_or_else(|| self.otherwise.clone())))
    }

    /// What the judge is told of the files that were left out.
    pub fn for_judge(&self, skipped: impl Iterator<Item = Holding>) -> Vec<SkippedFiles> {
        let mut by_suite = BTreeMap::<usize, Vec<&FileResult>>::new();
        skipped.for_each(|holding| by_suite.entry(holding.suite).or_default().push(self.at(holding).1));
        let portable = |path: &BString| PortablePath::new(path).to_owned();
        let describe = |(suite, results): (usize, Vec<&FileResult>)| {
            let held @ Held { entry, suite, now, loaded, .. } = &self.held[suite];
            let mut own = BTreeSet::new();
            for result in &results {
                own.extend(result.reads.iter().copied().chain(held.modules(result).map(|module| module.read)));
            }
            let counting = (0..now.len()).filter(|read| suite.is_shared[*read] || own.contains(&(*read as u32)));
            let (reads, facts) = counting.map(|read| (suite.pathset.reads[read].clone(), now[read].clone())).unzip();
            let pathset = Pathset { reads, clears: Vec::new(), ..suite.pathset.clone() };
            SkippedFiles {
                base: as_base(&Entry { outputs: Vec::new(), ..entry.clone() }, pathset, facts, loaded),
                own: own.into_iter().map(|read| held.read(read).clone()).collect(),
                writes: suite.pathset.writes.iter().chain(&suite.pathset.clears).map(portable).collect(),
                left: results.iter().flat_map(|result| &result.left).map(portable).collect(),
            }
        };
        by_suite.into_iter().map(describe).collect()
    }

    /// A file whose content the run found to be other than when these were decided on.
    pub fn outdated<'a>(skipped: &'a [SkippedFiles], facts: &BTreeMap<Observation, Fact>) -> Option<&'a BString> {
        let reads = skipped.iter().flat_map(|skipped| &skipped.base.reads).filter(|(read, _)| read.probe.is_read());
        reads
            .filter(|(read, fact)| facts.get(*read).is_some_and(|now| now != *fact))
            .map(|(read, _)| &read.subject)
            .next()
    }
}
