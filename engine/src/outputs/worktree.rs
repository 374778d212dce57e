//! A checkout's files, with what is known of who made them.

use std::{io, sync::Arc};

use bstr::BStr;
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use rage_cache::{
    Checkout, Context, Digest, Fact, Files, Hasher, Kind, LearnedEdges, Mask, Output, Pathset, Probe, SearchPath,
    Store, Stored, TaskRecord, View, is_within, parent, parents,
};
use rage_graph::{Graph, LearnedOrder, Task, package_variables};
use rage_judge::{Provenance, is_unrelated_product, provenance};
use rage_model::{OrLog, PortablePath};
use rage_plugin::{is_snapshot, is_wanted, mentions::PACKAGE_VARIABLES};
use rage_workspace::{GitStatus, GitStatuses, Workspace};

use super::{Deferred, Owners, WriteLog, tracked::tracked_paths};
use crate::policy::{Answers, Environment, Locations, NameSearch, TRACED, TaskPolicy};

/// A task's ABI fingerprints, by the id of the plugin that gave each.
pub type Interfaces = Vec<(String, Digest)>;

/// One checkout, as the tasks of a graph find and change it.
pub struct Worktree<'a> {
    /// Its packages and config.
    pub workspace: &'a Workspace,
    /// The tasks.
    pub graph: &'a Graph,
    /// What they wait for because of their traces.
    pub order: Mutex<LearnedOrder>,
    /// Today's files.
    pub files: Files,
    /// The variables that rage was given.
    pub environment: Environment,
    /// Where programs are found.
    pub search_path: SearchPath,
    /// The caches, temporary folders and system folders around it.
    pub locations: Arc<Locations>,
    /// What is stored about it from one run to the next.
    pub checkout: Checkout,
    /// Which task made which file.
    pub owners: Owners,
    /// What the tasks have changed in this run.
    pub write_log: Arc<WriteLog>,
    /// The outputs that hits have promised and not written.
    pub deferred: Deferred,
    /// The ABI fingerprints of each task that has its result, in the graph's order.
    pub interfaces: Vec<Mutex<Interfaces>>,
    /// The answers to probes that take more than a look at a file.
    pub answers: Answers,
    /// Which files name which variables.
    pub names: NameSearch,
    /// What git makes of its files.
    git: GitStatuses,
    indices: HashMap<&'a str, usize>,
    package_dirs: HashSet<&'a BStr>,
}

impl<'a> Worktree<'a> {
    /// A checkout in which no task of the graph has started yet.
    pub fn new(
        workspace: &'a Workspace,
        graph: &'a Graph,
        files: Files,
        environment: Environment,
        store: &Store,
        checkout: Checkout,
        owners: Owners,
    ) -> Self {
        let search_path = SearchPath::new(environment.search_path(&files.roots));
        let notes = checkout.clone();
        // A rage that is being traced must not read the cache.
        let learned = environment.get(TRACED).is_none().then(|| LearnedEdges::load(store, workspace.project_name()));
        Self {
            order: Mutex::new(LearnedOrder::new(graph, &learned.unwrap_or_default().0)),
            locations: Arc::new(Locations::new(&files.roots, store, &environment, &search_path.folders)),
            environment,
            answers: Answers::default(),
            names: NameSearch::default(),
            git: GitStatuses::with_lister(&workspace.root, move |top| tracked_paths(&notes, top)),
            write_log: Arc::default(),
            deferred: Deferred::default(),
            interfaces: graph.tasks.iter().map(|_| Mutex::default()).collect(),
            indices: graph.tasks.iter().enumerate().map(|(index, task)| (task.id.as_str(), index)).collect(),
            package_dirs: workspace.packages.iter().map(|package| BStr::new(&package.dir)).collect(),
            workspace,
            graph,
            files,
            search_path,
            checkout,
            owners,
        }
    }

    /// The checkout as one task sees it.
    pub fn for_task(&'a self, index: usize, policy: &'a TaskPolicy) -> TaskTree<'a> {
        TaskTree {
            worktree: self,
            files: &self.files,
            owners: &self.owners,
            graph: self.graph,
            index,
            task: &self.graph.tasks[index],
            policy,
        }
    }

    /// The position in the graph of the task with this id.
    pub fn index_of(&self, id: &str) -> Option<usize> {
        self.indices.get(id).copied()
    }

    /// Whether a folder is the root, or that of a workspace package.
    pub fn is_package(&self, folder: &BStr) -> bool {
        self.package_dirs.contains(folder)
    }

    /// Whether a package lies somewhere below a folder.
    pub fn leads_to_package(&self, folder: &[u8]) -> bool {
        self.package_dirs.iter().any(|dir| *dir != folder && rage_cache::is_within(dir, folder))
    }

    /// The folder of the innermost package that holds a path.
    pub fn package_holding<'b>(&self, path: &'b [u8]) -> &'b BStr {
        parents(path).find(|folder| self.is_package(folder)).unwrap_or_default()
    }

    /// What git makes of a path. A test's snapshot counts as tracked from the moment it is written.
    pub fn git_status(&self, path: &[u8], kind: Kind) -> GitStatus {
        if is_snapshot(path) { GitStatus::Tracked } else { self.git.status(&self.files.roots.absolute(path), kind) }
    }

    /// Whether git is known to track a path. That takes less work than [`Self::git_status`], as no ignore file is read.
    pub fn is_tracked(&self, path: &[u8]) -> bool {
        is_snapshot(path) || self.git.is_tracked(&self.files.roots.absolute(path)) == Some(true)
    }

    /// Where a path comes from that a task is known to have made. It is a source all the same if git tracks it.
    pub fn provenance_of_made(&self, path: &[u8], kind: Kind) -> Provenance {
        provenance(PortablePath::new(path), self.git_status(path, kind), Some(Provenance::Product))
    }

    /// Replaces a task's record. It holds for the rest of this run even if it cannot be saved.
    pub fn save_record(&self, record: TaskRecord) -> io::Result<()> {
        let saved = self.checkout.save_record(&record);
        self.owners.set(record);
        saved
    }
}

/// A [`Worktree`] from the point of view of one task.
#[derive(Clone, Copy)]
pub struct TaskTree<'a> {
    /// The whole checkout.
    pub worktree: &'a Worktree<'a>,
    /// Its files.
    pub files: &'a Files,
    /// Which task made which of them.
    pub owners: &'a Owners,
    /// All the tasks.
    pub graph: &'a Graph,
    /// This task's position among them.
    pub index: usize,
    /// This task.
    pub task: &'a Task,
    /// What counts for it.
    pub policy: &'a TaskPolicy,
}

/// Something that a checkout remembers about each task. If it is lost, the task does more work or runs again.
pub trait TaskNote: Stored + Default {
    /// Its name, up to the task's id.
    const TITLE: &str;
}

impl<'a> TaskTree<'a> {
    /// The task's note of one kind, which is empty if there is none.
    pub fn note<T: TaskNote>(&self) -> T {
        self.worktree.checkout.note(&format!("{} {}", T::TITLE, self.task.id)).unwrap_or_default()
    }

    /// Replaces that note.
    pub fn save_note<T: TaskNote>(&self, note: &T) {
        self.worktree.checkout.save_note(&format!("{} {}", T::TITLE, self.task.id), note).or_log("save a note");
    }

    /// Today's files through a mask.
    pub fn view<'b>(&'b self, mask: &'b dyn Mask) -> View<'b>
    where
        'a: 'b,
    {
        View { files: self.files, search_path: &self.worktree.search_path, mask, context: self }
    }

    /// What the task last left in this checkout.
    pub fn record(&self) -> Arc<TaskRecord> {
        self.owners.record(&self.task.id)
    }

    /// The tasks that it waits for, directly or not.
    pub fn upstream(&self) -> Vec<usize> {
        self.graph.upstream(self.index)
    }

    /// The tasks that it waits for only because a trace has shown that it uses their files.
    pub fn learned_needs(&self) -> Vec<usize> {
        self.worktree.order.lock().needs(self.index).map(|(need, _)| need).collect()
    }

    /// The tasks that it waits for, by declared edges or by learned ones.
    pub fn awaited(&self) -> Vec<usize> {
        [self.upstream(), self.learned_needs()].concat()
    }

    /// Whether a path holds what this task last left there, and git does not track it.
    pub fn is_as_made(&self, path: &BStr) -> bool {
        let record = self.record();
        let output = Output::at(&record.outputs, path).filter(|output| output.role.is_made());
        output.is_some_and(|output| output.item.fact() == self.files.content(path)) && !self.worktree.is_tracked(path)
    }

    /// The ids of the other tasks that have made something at a path.
    pub fn other_makers(&self, path: &BStr) -> Vec<String> {
        let claims = self.owners.claims(path).into_iter();
        let others = claims.filter(|claim| claim.output().role.is_made() && claim.task() != self.task.id);
        others.map(|claim| claim.task().to_owned()).collect()
    }

    /// Whether a path is a build product of other tasks, none of which this one depends on.
    pub fn is_unrelated_product(&self, path: &BStr) -> bool {
        let is_needed = |label: &str| {
            self.graph.dependencies_of(self.index).iter().any(|index| self.graph.tasks[*index].label == label)
        };
        let makers = self.other_makers(path);
        is_unrelated_product(makers.iter().map(String::as_str), is_needed, || {
            self.worktree.provenance_of_made(path, self.files.stat(path).kind)
        })
    }

    /// Whether a pathset's run is likely to have used another task's product, had that been there. It either looked for
    /// the path in another package, or listed the folder for reasons of its own, as `cp -r` does.
    pub fn would_take(&self, pathset: &Pathset, path: &BStr) -> bool {
        let Some(folder) = parent(path) else { return false };
        let is_listed = !self.worktree.is_package(folder) && pathset.asks(Probe::Listing, folder);
        let is_sought = !is_within(path, &self.task.dir) && pathset.asks(Probe::Kind, path);
        (is_listed || is_sought) && pathset.passed_over.binary_search_by(|other| other.as_slice().cmp(path)).is_err()
    }

    /// Makes the task's ABI fingerprints known to the tasks after it.
    pub fn set_interfaces(&self, interfaces: Interfaces) {
        *self.worktree.interfaces[self.index].lock() = interfaces;
    }
}

impl Context for TaskTree<'_> {
    fn interface(&self, plugin: &str, task: &str) -> Fact {
        let Some(index) = self.worktree.index_of(task) else { return Fact::Absent };
        let known = self.worktree.interfaces[index].lock();
        known.iter().find(|(id, _)| id == plugin).map_or(Fact::Absent, |(_, abi)| Fact::Digest(*abi))
    }

    fn variable(&self, name: &BStr) -> Fact {
        if !name.starts_with(PACKAGE_VARIABLES.as_bytes()) {
            return self.worktree.environment.fact(self.task, name);
        }
        // A name that ends in `_` stands for all that start so.
        let is_meant = |other: &[u8]| other == name || (name.ends_with(b"_") && other.starts_with(name));
        let mut meant = None;
        for (other, value) in package_variables(self.worktree.workspace, self.task) {
            if is_meant(other.as_bytes()) {
                meant.get_or_insert_with(|| Hasher::new("variables")).field(1, other).field(2, value);
            }
        }
        meant.map_or(Fact::Absent, |hasher| Fact::Digest(hasher.finish()))
    }

    fn meaning(&self, path: &BStr) -> Fact {
        self.worktree.answers.meaning(self.files, path)
    }

    fn library(&self, name: &BStr) -> Fact {
        self.worktree.answers.library(self.files, name)
    }

    fn node_version(&self) -> Fact {
        self.worktree.answers.node_version(&self.worktree.search_path.folders, &self.files.roots.root)
    }

    fn fields(&self, probe: Probe, path: &BStr) -> Fact {
        self.worktree.answers.fields(self.files, probe, path)
    }

    fn is_wanted(&self, listing: Probe, name: &BStr, kind: Kind) -> bool {
        is_wanted(listing, name, kind)
    }
}
