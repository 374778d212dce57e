//! The state in which a task left all that it depends on. It is taken after the task, so its own writes do not count.

use std::{cell::OnceCell, sync::Arc, time::Instant};

use bstr::{BStr, BString};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use rage_cache::{Description, Digest, Fact, Mask, Observation, Part, Probe, Stat, TaskRecord, child};
use rage_engine::{fingerprint::describe, outputs::TaskTree};
use rage_runner::{Run, TaskReport};

use crate::basis::{Basis, DotenvFiles, differences};

/// The task need not run again while all of this holds.
pub struct Checkpoint {
    description: Description,
    pub facts: Vec<(Observation, Fact)>,
    /// Something that the task's run or hit was decided on had been saved before the checkpoint was taken.
    is_outdated: bool,
    pub report: TaskReport,
    pub interfaces: Vec<(String, Digest)>,
    /// The task's outputs.
    pub products: HashSet<BString>,
    /// The user's files that it edited, as it left them. `None` for one that was saved just after.
    pub edits: HashMap<BString, Option<Stat>>,
    /// The task's record, which another run of the task would replace.
    pub record: Arc<TaskRecord>,
    /// The names in the folders that it listed.
    listings: HashMap<Observation, Vec<BString>>,
    pub taken: Instant,
    /// When it was last found to hold.
    pub confirmed: Mutex<Instant>,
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
    /// `before` describes the task as it was about to start. `None` if nothing is known of what the task depends on.
    pub fn of(
        run: &Run,
        tree: TaskTree,
        report: TaskReport,
        before: &Description,
        dotenv: &DotenvFiles,
    ) -> Option<Self> {
        let basis = Basis::of(run, tree, report.outcome.is_success())?;
        let mask = Settled { tree, first: OnceCell::new() };
        let (mut facts, mut differing) = (Vec::new(), Vec::new());
        for (read, decided) in &basis.reads {
            let binding = decided.clone().filter(|_| basis.is_binding(read));
            let fact = binding.unwrap_or_else(|| tree.view(&mask).answer(read));
            if decided.as_ref() != Some(&fact) && !basis.has_written(&read.subject) {
                differing.push(read);
            }
            facts.push((read.clone(), fact));
        }
        let others = basis.products.iter().chain(&basis.edits).chain(basis.changed_meanwhile()).cloned();
        let dotenv_files = rage_graph::dotenv_files(tree.worktree.workspace, tree.task).into_iter().map(BString::from);
        let dotenv_files: Vec<_> = dotenv_files.collect();
        for read in others.chain(dotenv_files.iter().cloned()).map(|path| Observation::new(Probe::Content, path)) {
            let fact = tree.view(&mask).answer(&read);
            facts.push((read, fact));
        }
        // These come after the answers, so that they notice any save which an answer has taken in.
        let description = describe(tree);
        let edits: HashMap<_, _> = basis.edits.iter().map(|path| (path.clone(), basis.as_left(tree, path))).collect();
        let is_outdated = !basis.changed_meanwhile().is_empty()
            || dotenv_files.iter().any(|path| dotenv.is_saved_since(tree, path) && !basis.has_written(path))
            || edits.values().any(Option::is_none)
            || basis.is_overtaken(run, tree, &differing, [before, &description]);
        let listed = facts.iter().map(|(read, _)| read).filter(|read| read.probe.is_listing());
        let listings = listed.filter_map(|read| Some((read.clone(), tree.view(&mask).names(read)?))).collect();
        let taken = Instant::now();
        Some(Self {
            description,
            facts,
            is_outdated,
            report,
            interfaces: run.worktree.interfaces[tree.index].lock().clone(),
            products: basis.products,
            edits,
            record: tree.record(),
            listings,
            taken,
            confirmed: Mutex::new(taken),
        })
    }

    /// The paths that have come to a listed folder, or left it. `None` if that is not known.
    pub fn changed_entries(&self, tree: TaskTree, listing: &Observation) -> Option<Vec<BString>> {
        let mask = Settled { tree, first: OnceCell::new() };
        let now = tree.view(&mask).names(listing)?;
        let [old, now]: [HashSet<&BString>; 2] = [self.listings.get(listing)?, &now].map(HashSet::from_iter);
        Some(old.symmetric_difference(&now).map(|name| child(&listing.subject, name)).collect())
    }

    /// Whether every answer is the same, but for those that `is_excused` accepts, given the question and the old answer.
    pub fn holds(&self, tree: TaskTree, is_excused: impl Fn(&Observation, &Fact) -> bool) -> bool {
        let mask = Settled { tree, first: OnceCell::new() };
        let is_excused_input = |name: &BString| {
            let old = self.description.0.iter().find(|(part, other, _)| *part == Part::Input && other == name);
            is_excused(&Observation::new(Probe::Content, name.clone()), old.map_or(&Fact::Absent, |(.., fact)| fact))
        };
        !self.is_outdated
            && differences(&self.description, &describe(tree))
                .all(|(part, name)| part == Part::Input && is_excused_input(name))
            && self.facts.iter().all(|(read, fact)| tree.view(&mask).answer(read) == *fact || is_excused(read, fact))
    }
}
