//! Which tasks a set of changed files affects.

use std::collections::BTreeSet;

use rage_cache::{Kind, LastResult};
use rage_engine::{
    fingerprint::{Footprint, remote_name},
    outputs::TaskTree,
    policy::GlobCache,
};
use rage_graph::{Graph, dotenv_files};
use rage_runner::Run;
use rage_workspace::{Diff, FileChange, Peer, find_peer, reach};

use crate::{Forecast, Relation, forecast, relation::relation};

/// What is known of whether a task uses a changed file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    /// Nothing suggests that it does.
    Unused,
    /// One of the root's files has changed, and the task has no current result to tell by.
    Possible,
    /// It lists the file among its inputs, or a run of it was seen to use the file.
    Known,
}

/// For each task in the graph's order, whether to run it. `changed` are the packages that have changed themselves.
pub fn affected(run: &Run, diff: &Diff, changed: BTreeSet<usize>) -> Vec<bool> {
    let usages = usages(run, diff, &changed);
    choose(run.worktree.graph, &reach(run.worktree.workspace, changed), usages)
}

/// A task that is only possibly affected is chosen only if that can do no more than hit. A `deploy` never is.
fn choose(graph: &Graph, packages: &BTreeSet<usize>, mut usages: Vec<Usage>) -> Vec<bool> {
    for (index, task) in graph.tasks.iter().enumerate() {
        let own = if packages.contains(&task.package) { Usage::Known } else { usages[index] };
        usages[index] = task.needs.iter().map(|need| usages[*need]).fold(own, Usage::max);
    }
    let tasks = graph.tasks.iter().zip(usages).zip(graph.wholly_cached());
    let chosen = tasks.map(|((task, usage), is_cached)| {
        usage == Usage::Known
            || (usage == Usage::Possible && is_cached)
            || task.stands_in_for.iter().any(|package| packages.contains(package))
    });
    chosen.collect()
}

/// Each task's own usage, in the graph's order. It looks each task up, to know whose result is current.
pub fn usages(run: &Run, diff: &Diff, changed: &BTreeSet<usize>) -> Vec<Usage> {
    let inquiry = Inquiry::new(run, diff);
    let usages = run.tasks().zip(forecast(run)).map(|(tree, forecast)| {
        // A task at the root may read any package.
        let may_use = changed.contains(&0) || (tree.task.package == 0 && !changed.is_empty());
        match forecast {
            Forecast::Hit(result) if inquiry.declares(tree) || inquiry.was_read_for(&result) => Usage::Known,
            Forecast::Hit(_) => Usage::Unused,
            _ if inquiry.is_known_user(tree) => Usage::Known,
            _ if may_use => Usage::Possible,
            _ => Usage::Unused,
        }
    });
    usages.collect()
}

/// The packages with a task whose usage is [`Usage::Known`], going by its latest result and with no lookup.
pub fn known_users(run: &Run, diff: &Diff) -> BTreeSet<usize> {
    let inquiry = Inquiry::new(run, diff);
    let users = run.tasks().filter(|tree| inquiry.is_known_user(*tree)).map(|tree| tree.task.package).collect();
    run.pass_on_remote_warnings();
    users
}

/// Finds the evidence that tasks use changed files.
struct Inquiry<'a> {
    run: &'a Run<'a>,
    diff: &'a Diff,
    /// The other runner's config, if the workspace goes by it.
    peer: Option<Box<dyn Peer>>,
    globs: GlobCache,
}

impl<'a> Inquiry<'a> {
    fn new(run: &'a Run<'a>, diff: &'a Diff) -> Self {
        if let Some(remote) = &run.remote {
            let is_unseen = |tree: &TaskTree| tree.task.reason_never_cached().is_none() && tree.record().last.is_none();
            remote.prefetch(run.tasks().filter(is_unseen).map(remote_name).collect());
        }
        let workspace = run.worktree.workspace;
        // The files were read without an error when the workspace was found.
        let peer = workspace.borrowed.as_ref().and_then(|_| find_peer(workspace).ok()?);
        Self { run, diff, peer, globs: GlobCache::default() }
    }

    fn is_known_user(&self, tree: TaskTree) -> bool {
        let remote = self.run.remote.as_ref().filter(|_| tree.task.reason_never_cached().is_none());
        self.declares(tree)
            || Footprint::latest(tree, &self.run.store, remote).is_some_and(|it| self.relations(&it).next().is_some())
    }

    /// Whether a result that holds today depends on a changed file.
    fn was_read_for(&self, result: &LastResult) -> bool {
        Footprint::of(&self.run.store, result).is_some_and(|it| self.relations(&it).any(|it| it != Relation::Writes))
    }

    /// Whether `rage.json`, or the other runner's config, lists a changed file among the task's inputs.
    fn declares(&self, tree: TaskTree) -> bool {
        let task = tree.task;
        let written = self.peer.as_ref().map(|peer| peer.inputs(tree.worktree.workspace, task.package, &task.script));
        // `rage audit` reports a glob that is not valid.
        let borrowed = written.and_then(|globs| self.globs.compile(task.dir.as_ref(), &globs).ok());
        let loads = |file: &String| self.diff.files.contains_key(file.as_bytes());
        let mut lists = borrowed.iter().chain([&tree.policy.inputs]);
        lists.any(|globs| self.diff.files.keys().any(|path| globs.matches(path)))
            || dotenv_files(tree.worktree.workspace, task).iter().any(loads)
    }

    /// What the changed files are to a result. An edit means nothing to a task that only saw the file's name.
    fn relations(&self, footprint: &Footprint) -> impl Iterator<Item = Relation> {
        self.diff.files.iter().filter_map(move |(path, change)| {
            let relation = relation(self.run, footprint, path.as_ref())?;
            let is_same_entry = *change == FileChange::Edited && self.run.worktree.files.stat(path).kind == Kind::File;
            (!(is_same_entry && matches!(relation, Relation::Probes | Relation::Lists))).then_some(relation)
        })
    }
}
