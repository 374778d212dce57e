//! Makes a suite of a finished run, whether or not the task passed.

use std::{collections::BTreeSet, io, sync::Arc};

use bstr::BString;
use foldhash::HashMap;
use rage_cache::{Description, Entry, Observation, Pathset, Store};
use rage_judge::Shares;
use rage_model::{PortablePathBuf, Reach};
use rage_plugin::functions::Outline;
use rage_remote::Remote;

use super::{
    earlier::{Earlier, Holding, checkout_of},
    shelf::Suites,
    suite::{FileResult, ModuleUse, Outcome, Suite, TestFile, shared_digest},
};
use crate::{
    fingerprint::shortened,
    observe::{Captured, Observed, note_variables},
    outputs::TaskTree,
};

/// What became of one test file in a run.
pub enum FileRun {
    /// It was left out.
    Skipped(Holding),
    /// It ran to its end.
    Ran {
        /// Its position in [`rage_judge::Tests::ran`].
        number: u32,
        /// False if it failed.
        has_passed: bool,
        /// The outlines of the modules that it used a part of: path, variant and outline.
        outlines: Vec<Arc<(BString, String, Outline)>>,
    },
}

/// Gathers the files' results, keeping each probe and each use of a module once.
struct Builder<'a> {
    reads: &'a [Observation],
    is_shared: &'a [bool],
    modules: HashMap<ModuleUse, u32>,
}

impl Builder<'_> {
    /// The position of a probe, unless it counts for every file anyway.
    fn own(&self, read: &Observation) -> Option<u32> {
        self.reads.binary_search(read).ok().filter(|read| !self.is_shared[*read]).map(|read| read as u32)
    }

    fn module(&mut self, read: u32, variant: &str, outline: &Outline) -> u32 {
        let next = self.modules.len() as u32;
        *self.modules.entry(ModuleUse { read, variant: variant.to_owned(), outline: outline.clone() }).or_insert(next)
    }

    fn carry_over(&mut self, earlier: &Earlier, holding: Holding, result: &mut FileResult) {
        let (held, old) = earlier.at(holding);
        result.reads = old.reads.iter().filter_map(|read| self.own(held.read(*read))).collect();
        for ModuleUse { read, variant, outline } in held.modules(old) {
            result.modules.extend(self.own(held.read(*read)).map(|read| self.module(read, variant, outline)));
        }
        result.left.clone_from(&old.left);
    }

    /// `asked` are the probes that a file asked, each with whether it only loaded that path.
    fn add_run(
        &mut self,
        asked: &[(u32, bool)],
        outlines: &[Arc<(BString, String, Outline)>],
        result: &mut FileResult,
    ) {
        let mut by_path = HashMap::<&BString, Vec<_>>::default();
        outlines.iter().for_each(|outline| by_path.entry(&outline.0).or_default().push(outline));
        for (read, only_loads) in asked.iter().copied() {
            match by_path.get(&self.reads[read as usize].subject).filter(|_| only_loads) {
                Some(outlines) => result.modules.extend(outlines.iter().map(|it| self.module(read, &it.1, &it.2))),
                None => result.reads.push(read),
            }
        }
    }
}

/// The results of the files, and the uses of modules that those refer to.
fn results(
    mut builder: Builder,
    shares: &Shares,
    earlier: &Earlier,
    files: Vec<(TestFile, FileRun)>,
) -> (Vec<FileResult>, Vec<ModuleUse>) {
    let mut asked = HashMap::<u32, Vec<(u32, bool)>>::default();
    for (read, askers) in shares.pinned.iter().filter_map(|(read, askers)| Some((builder.own(read)?, askers))) {
        askers.iter().for_each(|asker| asked.entry(asker.file).or_default().push((read, asker.only_loads)));
    }
    let mut results = Vec::new();
    for (file, run) in files {
        let (reads, modules, left) = Default::default();
        let mut result = FileResult { file, outcome: Outcome::Passed, reads, modules, left };
        match run {
            FileRun::Skipped(holding) => builder.carry_over(earlier, holding, &mut result),
            FileRun::Ran { number, .. } if shares.unfit.contains(&number) => result.outcome = Outcome::Unfit,
            FileRun::Ran { number, has_passed, outlines } => {
                builder.add_run(&asked.remove(&number).unwrap_or_default(), &outlines, &mut result);
                result.left = shares.left.get(&number).into_iter().flatten().map(|path| path.to_bstring()).collect();
                result.outcome = if has_passed { Outcome::Passed } else { Outcome::Failed };
            }
        }
        results.push(result);
    }
    results.sort_by(|a, b| a.file.cmp(&b.file));
    let mut modules = Vec::from_iter(builder.modules);
    modules.sort_unstable_by_key(|(_, position)| *position);
    (results, modules.into_iter().map(|(module, _)| module).collect())
}

/// Whether the run used no state of this checkout but tools' caches and new snapshots. A plain run here would use those alike.
fn may_keep(observed: &Observed) -> bool {
    let mut state = observed.facts.keys().filter(|read| read.probe.is_warm()).peekable();
    match &observed.reach {
        Reach::Nowhere(_) => false,
        Reach::ThisCheckout(_) => state.peek().is_some() && state.all(rage_judge::is_runners_state),
        Reach::Anywhere | Reach::SameSystem => true,
    }
}

/// Stores what a run showed of its test files, if they can stand by themselves. `description` is the whole task's.
pub fn keep(
    tree: TaskTree,
    (store, remote): (&Store, Option<&Remote>),
    description: &Description,
    (mut observed, captured): (Observed, &Captured),
    earlier: &Earlier,
    files: Vec<(TestFile, FileRun)>,
) -> io::Result<()> {
    let verdict = observed.verdict.clone();
    let Some(shares) = verdict.notes.shares.as_ref().filter(|it| it.tangle.is_none() && may_keep(&observed)) else {
        return Ok(());
    };
    let mut entry = Entry::of_files(&tree.task.id, Vec::new());
    entry.unnamed = note_variables(tree, &mut observed, captured);
    entry.loaded = Some(store.put_bytes(&bstr::join("\0", &observed.loaded))?);
    if observed.reach == Reach::Anywhere {
        entry.platform = Entry::PORTABLE.to_owned();
    }
    let (reads, facts): (Vec<_>, Vec<_>) = observed.facts.into_iter().unzip();
    let is_shared: Vec<bool> = reads.iter().map(|read| !shares.pinned.contains_key(read)).collect();
    let builder = Builder { reads: &reads, is_shared: &is_shared, modules: HashMap::default() };
    let (files, modules) = results(builder, shares, earlier, files);
    let stored = |paths: &BTreeSet<PortablePathBuf>| paths.iter().map(|path| path.to_bstring()).collect();
    let made = verdict.outputs.iter().filter(|(_, output)| output.role.is_made());
    let pathset = Pathset {
        reads,
        writes: made.map(|(path, _)| path.to_bstring()).collect(),
        preexisting: stored(&verdict.preexisting),
        saw: verdict.saw.iter().map(ToString::to_string).collect(),
        manners: Vec::new(),
        clears: stored(&verdict.clears),
        passed_over: stored(&verdict.passed_over),
    };
    let shared = facts.iter().zip(&is_shared).filter(|(_, is_shared)| **is_shared).map(|(fact, _)| fact);
    let shared = shared_digest(shared, checkout_of(tree, &pathset));
    let facts =
        facts.into_iter().zip(&is_shared).map(|(fact, is_shared)| if *is_shared { shortened(fact) } else { fact });
    let suite = Suite { facts: facts.collect(), pathset, is_shared, shared, modules, files };
    Suites::of(tree, store, description).put(&suite, entry, remote.filter(|_| observed.reach.is_shared()))
}
