//! The tree as a clean run of a task would find it.

use std::cell::OnceCell;

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashSet;
use rage_cache::{Digest, Item, Kind, Mask, Output, Pathset, Role, TaskRecord, child};

use super::TaskTree;

/// A task's earlier outputs that are still as it left them.
pub struct Untouched<'a>(pub Vec<&'a Output>);

impl<'a> Untouched<'a> {
    /// Compares a record's outputs with the files.
    pub fn find(tree: TaskTree, record: &'a TaskRecord) -> Self {
        let own = record.outputs.iter().filter(|output| !matches!(output.role, Role::Derived | Role::User));
        Self(own.filter(|output| tree.owners.is_untouched(tree.files, output)).collect())
    }
}

/// The tree as a clean run would find it: without the task's own earlier outputs.
pub struct CleanMask<'a> {
    tree: TaskTree<'a>,
    pathset: &'a Pathset,
    /// Files and links that the task made.
    own: HashSet<&'a BStr>,
    /// Those of them that stay in view.
    committed: HashSet<&'a BStr>,
    /// Each is hidden if all that it holds is.
    folders: HashSet<&'a BStr>,
    /// Hide the outputs of the run's tasks that need not come first, too.
    pub(crate) hides_later_tasks: bool,
    upstream: OnceCell<HashSet<usize>>,
}

impl<'a> CleanMask<'a> {
    /// Hides the untouched outputs, except those that the pathset's run found in place.
    pub fn new(tree: TaskTree<'a>, pathset: &'a Pathset, untouched: &Untouched<'a>) -> Self {
        let mut mask = Self {
            tree,
            pathset,
            own: <_>::default(),
            committed: <_>::default(),
            folders: <_>::default(),
            hides_later_tasks: false,
            upstream: OnceCell::new(),
        };
        for output in &untouched.0 {
            if output.item.is_dir() { &mut mask.folders } else { &mut mask.own }.insert(output.path.as_ref());
            if output.role == Role::Committed {
                mask.committed.insert(output.path.as_ref());
            }
        }
        mask
    }

    /// Takes what stands where the pathset writes for the task's own, as in a copied checkout. Returns those paths.
    pub(crate) fn presume(&mut self) -> Vec<&'a BStr> {
        let unknown = self
            .pathset
            .writes
            .iter()
            .map(|path| path.as_bstr())
            .filter(|path| !self.own.contains(path) && !self.folders.contains(path));
        let present: Vec<(&BStr, Kind)> = unknown
            .map(|path| (path, self.tree.files.stat(path).kind))
            .filter(|(_, kind)| *kind != Kind::Absent)
            .collect();
        for (path, kind) in &present {
            if *kind == Kind::Dir { &mut self.folders } else { &mut self.own }.insert(path);
        }
        present.into_iter().map(|(path, _)| path).collect()
    }

    /// Whether the task waits for another, or saw its outputs all the same.
    fn comes_first(&self, other: usize) -> bool {
        let graph = self.tree.graph;
        self.upstream.get_or_init(|| graph.upstream(self.tree.index, true).into_iter().collect()).contains(&other)
            || self.pathset.saw.contains(&graph.tasks[other].id)
    }

    /// Whether the path is a folder, if a task of this run that may come later made it.
    fn made_by_later_task(&self, path: &BStr) -> Option<bool> {
        let worktree = Some(self.tree.worktree).filter(|_| self.hides_later_tasks)?;
        worktree.owners.claims(path).iter().find_map(|claim| {
            let other = worktree.index_of(claim.task())?;
            let may_be_later = other != self.tree.index && !self.comes_first(other);
            let output = claim.output();
            (may_be_later && output.role == Role::Own && worktree.owners.is_untouched(&worktree.files, output))
                .then(|| output.item.is_dir())
        })
    }
}

impl Mask for CleanMask<'_> {
    fn hides(&self, path: &BStr) -> bool {
        if !rage_cache::is_inside(path) {
            return false;
        }
        let is_folder = match (self.own.contains(path), self.folders.contains(path)) {
            (true, _) if self.committed.contains(path) => None,
            (false, false) => self.made_by_later_task(path),
            (_, is_folder) => Some(is_folder),
        };
        let holds_nothing_else = || {
            let entries = self.tree.files.listing(path).unwrap_or_default();
            entries
                .iter()
                .map(|(name, _)| child(path, name))
                .all(|entry| self.hides(entry.as_ref()) || self.ignores(entry.as_ref()))
        };
        is_folder.is_some_and(|is_folder| {
            self.pathset.preexisting.binary_search_by(|other| other.as_bstr().cmp(path)).is_err()
                && (!is_folder || holds_nothing_else())
        })
    }

    fn ignores(&self, path: &BStr) -> bool {
        self.tree.policy.ignores(path)
    }

    fn owns(&self, path: &BStr) -> bool {
        self.own.contains(path)
    }

    fn promised(&self, path: &BStr) -> Option<Item> {
        let deferred = Some(&self.tree.worktree.deferred).filter(|deferred| deferred.any())?;
        deferred.get(path).filter(|(task, _)| self.comes_first(*task)).map(|(_, item)| item)
    }

    fn promised_in(&self, folder: &BStr) -> Vec<(BString, Kind)> {
        let deferred = &self.tree.worktree.deferred;
        let promised = if deferred.any() { deferred.in_folder(folder) } else { Vec::new() };
        promised
            .into_iter()
            .filter(|(_, task, _)| self.comes_first(*task))
            .map(|(name, _, item)| (name, item.kind()))
            .collect()
    }

    fn interface(&self, subject: &BStr) -> Option<Digest> {
        self.tree.worktree.interface(subject)
    }
}
