//! The state in which a task left all that it depends on. It is taken after the task, so its own writes do not count.

use std::cell::OnceCell;

use bstr::{BStr, BString};
use foldhash::HashSet;
use rage_cache::{Digest, Fact, Mask, Observation, Probe};
use rage_engine::{
    fingerprint::{Footprint, describe},
    observe::Observed,
    outputs::TaskTree,
};
use rage_runner::{Run, TaskReport};

/// What a run's trace showed, whether or not its result was stored.
struct Dependencies {
    /// Each with the answer that still has to hold, if the task did not change it.
    reads: Vec<(Observation, Option<Fact>)>,
    /// Something that it read was saved while it ran.
    is_outdated: bool,
}

impl Dependencies {
    fn of(observed: &Observed) -> Self {
        let written = observed.verdict.outputs.keys().chain(&observed.verdict.notes.edits);
        let written: HashSet<BString> = written.map(|path| path.to_bstring()).collect();
        let reads = observed.facts.iter().map(|(read, fact)| {
            (read.clone(), (read.probe.is_read() && !written.contains(&read.subject)).then(|| fact.clone()))
        });
        let changed = observed
            .changed_meanwhile
            .iter()
            .chain(&written)
            .map(|path| (Observation::new(Probe::Content, path.clone()), None));
        Self { reads: reads.chain(changed).collect(), is_outdated: !observed.changed_meanwhile.is_empty() }
    }

    fn of_hit(footprint: Footprint) -> Self {
        let written = footprint.writes.into_iter().map(|path| Observation::new(Probe::Content, path));
        let reads = footprint.reads.into_iter().map(|(read, _)| read).chain(written);
        Self { reads: reads.map(|read| (read, None)).collect(), is_outdated: false }
    }
}

/// The task need not run again while all of this holds.
pub struct Checkpoint {
    weak: Digest,
    pub facts: Vec<(Observation, Fact)>,
    pub is_outdated: bool,
    pub report: TaskReport,
    pub interfaces: Vec<(String, Digest)>,
}

/// The files as they are, but listings leave out what is made by tasks that need not come first.
struct Settled<'a> {
    tree: TaskTree<'a>,
    first: OnceCell<HashSet<&'a str>>,
}

impl Mask for Settled<'_> {
    fn ignores(&self, path: &BStr) -> bool {
        let TaskTree { owners, graph, .. } = self.tree;
        let first = || graph.upstream(self.tree.index).into_iter().map(|it| graph.tasks[it].id.as_str()).collect();
        let claims = owners.claims(path);
        self.tree.policy.is_unlisted(path)
            || (!claims.is_empty() && !claims.iter().any(|claim| self.first.get_or_init(first).contains(claim.task())))
    }
}

impl Checkpoint {
    /// `None` if nothing is known of what the task depends on.
    pub fn of(run: &Run, tree: TaskTree, report: TaskReport) -> Option<Self> {
        let of_hit = || Footprint::of(&run.store, &tree.record().last?).map(Dependencies::of_hit);
        let dependencies = run.take_observed(tree.index).as_ref().map(Dependencies::of);
        let dependencies = dependencies.or_else(|| report.outcome.is_success().then(of_hit)?)?;
        let mask = Settled { tree, first: OnceCell::new() };
        let dotenv_files = rage_graph::dotenv_files(tree.worktree.workspace, tree.task).into_iter();
        let dotenv_files = dotenv_files.map(|file| (Observation::new(Probe::Content, file), None));
        let facts = dependencies.reads.into_iter().chain(dotenv_files).map(|(read, fact)| {
            let fact = fact.unwrap_or_else(|| tree.view(&mask).answer(&read));
            (read, fact)
        });
        Some(Self {
            weak: describe(tree).fingerprint(),
            facts: facts.collect(),
            is_outdated: dependencies.is_outdated,
            interfaces: run.worktree.interfaces[tree.index].lock().clone(),
            report,
        })
    }

    pub fn holds(&self, tree: TaskTree) -> bool {
        let mask = Settled { tree, first: OnceCell::new() };
        !self.is_outdated
            && self.weak == describe(tree).fingerprint()
            && self.facts.iter().all(|(read, fact)| tree.view(&mask).answer(read) == *fact)
    }
}
