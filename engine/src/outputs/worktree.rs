//! A checkout's files, with what is known of who made them.

use std::{io, sync::Arc};

use bstr::{BStr, ByteSlice};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use rage_cache::{Checkout, Digest, Files, Mask, SearchPath, TaskRecord, View};
use rage_graph::{Graph, Task};
use rage_workspace::Workspace;

use super::{Deferred, Owners, WriteLog};
use crate::policy::{Locations, TaskPolicy};

/// A task's ABI fingerprints, by the id of the plugin that gave each.
pub type Interfaces = Vec<(String, Digest)>;

/// One checkout, as the tasks of a graph find and change it.
pub struct Worktree<'a> {
    /// Its packages and config.
    pub workspace: &'a Workspace,
    /// The tasks.
    pub graph: &'a Graph,
    /// Today's files.
    pub files: Files,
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
    indices: HashMap<&'a str, usize>,
    package_dirs: HashSet<&'a BStr>,
}

impl<'a> Worktree<'a> {
    /// A checkout in which no task of the graph has started yet.
    pub fn new(
        workspace: &'a Workspace,
        graph: &'a Graph,
        files: Files,
        search_path: SearchPath,
        locations: Locations,
        checkout: Checkout,
        owners: Owners,
    ) -> Self {
        Self {
            locations: Arc::new(locations),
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

    /// The answer to a probe of an ABI fingerprint.
    pub fn interface(&self, subject: &BStr) -> Option<Digest> {
        let (plugin, task) = subject.to_str().ok()?.split_once(' ')?;
        let known = self.interfaces[self.index_of(task)?].lock();
        known.iter().find(|(id, _)| id == plugin).map(|(_, abi)| *abi)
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

impl<'a> TaskTree<'a> {
    /// Today's files through a mask.
    pub fn view<'b>(&self, mask: &'b dyn Mask) -> View<'b>
    where
        'a: 'b,
    {
        View { files: self.files, search_path: &self.worktree.search_path, mask }
    }

    /// What the task last left in this checkout.
    pub fn record(&self) -> Arc<TaskRecord> {
        self.owners.record(&self.task.id)
    }

    /// The tasks that it waits for, directly or not.
    pub fn upstream(&self) -> Vec<usize> {
        self.graph.upstream(self.index, true)
    }

    /// Makes the task's ABI fingerprints known to the tasks after it.
    pub fn set_interfaces(&self, interfaces: Interfaces) {
        *self.worktree.interfaces[self.index].lock() = interfaces;
    }
}
