//! The tree as a clean run of a task would find it.

use std::{
    borrow::Cow,
    cell::{LazyCell, OnceCell},
};

use bstr::{BStr, BString, ByteSlice};
use foldhash::{HashMap, HashSet};
use rage_cache::{
    Entry, Fact, Item, Kind, Manner, Mask, Observation, Output, Pathset, Probe, Role, TaskRecord, child, file_name,
    is_inside, parent, parents,
};
use rage_workspace::Resumption;

use super::{
    TaskTree,
    habits::Habits,
    history::Recall,
    permission::{Maker, Occupant},
    record::{holds, is_cleared, may_skip_by_state},
};

/// A task's earlier outputs that are still as it left them, and that it could make again.
pub struct Untouched<'a>(pub Vec<&'a Output>);

impl<'a> Untouched<'a> {
    /// Compares a record's outputs with the files.
    pub fn find(tree: TaskTree, record: &'a TaskRecord) -> Self {
        let own = record.outputs.iter().filter(|output| matches!(output.role, Role::Own | Role::Survivor));
        Self(own.filter(|output| tree.files.content(&output.path) == output.item.fact()).collect())
    }
}

/// Hides whatever stands where a pathset's run wrote or deleted, and the earlier outputs that the task is known to remove.
///
/// That is only a guess at what a hit may replace. [`Self::obstacles`] checks it once an entry has been found.
pub struct CleanMask<'a> {
    tree: TaskTree<'a>,
    pathset: &'a Pathset,
    /// The files and links to hide, each with its role if it is the task's own.
    files: HashMap<Cow<'a, BStr>, Option<Role>>,
    /// Each is hidden if all that it holds is.
    folders: HashSet<Cow<'a, BStr>>,
    /// Earlier outputs that stay where they are, and that do not keep their folder in view.
    spared: HashSet<&'a BStr>,
    /// What the result takes for granted about its state.
    recall: Option<&'a Recall>,
    /// Hide the outputs of the run's tasks that need not come first, too.
    pub(crate) hides_later_tasks: bool,
    upstream: OnceCell<HashSet<usize>>,
}

impl<'a> CleanMask<'a> {
    /// The mask under which a pathset's probes are answered.
    pub fn new(tree: TaskTree<'a>, pathset: &'a Pathset, untouched: &Untouched<'a>) -> Self {
        Self::recalling(tree, pathset, untouched, None)
    }

    /// The same for a result that may take some state for granted.
    pub fn recalling(
        tree: TaskTree<'a>,
        pathset: &'a Pathset,
        untouched: &Untouched<'a>,
        recall: Option<&'a Recall>,
    ) -> Self {
        let mut mask = Self {
            tree,
            pathset,
            files: HashMap::default(),
            folders: HashSet::default(),
            spared: HashSet::default(),
            recall,
            hides_later_tasks: false,
            upstream: OnceCell::new(),
        };
        let settings = &tree.task.settings;
        let habits = LazyCell::new(|| Habits::of(tree, pathset));
        // A result that may have skipped work stands for a plain run, which leaves the task's other files alone.
        let is_whole = LazyCell::new(|| !may_skip_by_state(tree, pathset));
        for Output { path, item, role } in untouched.0.iter().copied() {
            let path = path.as_bstr();
            let is_touched = holds(&pathset.writes, path) || is_cleared(pathset, path);
            let is_removed = || (*is_whole && settings.sets_outputs_aside()) || habits.removes(pathset, path);
            let is_spared = || settings.resumption() == Resumption::Vouched || habits.spares(path);
            if is_touched || ((*is_whole || recall.is_some_and(|it| it.created.contains(path))) && is_removed()) {
                mask.add(Cow::Borrowed(path), item.kind(), Some(*role));
            } else if *is_whole && !holds(&pathset.preexisting, path) && is_spared() {
                mask.spared.insert(path);
            }
        }
        for path in &pathset.writes {
            mask.add(Cow::Borrowed(path.as_ref()), tree.files.stat(path).kind, None);
        }
        let is_behind_link = |path: &BString| parents(path).any(|folder| tree.files.stat(folder).kind == Kind::Link);
        let mut pending: Vec<BString> = pathset.clears.iter().filter(|path| !is_behind_link(path)).cloned().collect();
        while let Some(path) = pending.pop() {
            // A repository or an install inside is not the task's to remove, and keeps the folder in view.
            if tree.policy.holds_sources(&path) {
                pending
                    .extend(tree.files.listing(&path).unwrap_or_default().iter().map(|(name, _)| child(&path, name)));
                let kind = tree.files.stat(&path).kind;
                mask.add(Cow::Owned(path), kind, None);
            }
        }
        mask
    }

    fn add(&mut self, path: Cow<'a, BStr>, kind: Kind, role: Option<Role>) {
        match kind {
            Kind::Absent | Kind::Special => {}
            Kind::Dir => _ = self.folders.insert(path),
            Kind::File | Kind::Link => _ = self.files.entry(path).or_insert(role),
        }
    }

    /// Puts files back in view.
    pub(crate) fn reveal(&mut self, paths: &[BString]) {
        for path in paths {
            self.files.remove(path.as_bstr());
        }
    }

    /// The masked files that a hit would change.
    fn changed_by(&self, entry: &Entry) -> impl Iterator<Item = (&BStr, Option<Role>)> {
        let is_right = |path| entry.output(path).is_some_and(|it| it.item.fact() == self.tree.files.content(path));
        self.files.iter().map(|(path, role)| (&**path, *role)).filter(move |(path, _)| !is_right(*path))
    }

    /// The masked files that a hit would change, and may not.
    pub(crate) fn obstacles(&self, entry: &Entry) -> Vec<BString> {
        let TaskTree { worktree, files, owners, .. } = self.tree;
        let is_obstacle = |(path, role): &(&BStr, Option<Role>)| {
            // The run found just this there, and replaced it.
            if [Probe::State, Probe::Presence].into_iter().any(|probe| self.pathset.asks(probe, path))
                && !worktree.is_tracked(path)
            {
                return false;
            }
            if holds(&self.pathset.preexisting, path) {
                return role.is_none();
            }
            let maker = match role {
                Some(_) => Maker::ThisTask,
                None if owners.is_product(path, &files.content(path)) => Maker::AnotherTask,
                None => Maker::Unknown,
            };
            let is_removed_whole =
                |folder| holds(&self.pathset.clears, folder) && self.pathset.manner(folder) == Manner::Blind;
            let is_cleared = match maker {
                Maker::Unknown if entry.output(path).is_none() => {
                    holds(&self.pathset.clears, path) || parents(path).any(is_removed_whole)
                }
                _ => is_cleared(self.pathset, path),
            };
            !Occupant {
                maker,
                git: worktree.git_status(path, Kind::File),
                manner: self.pathset.manner(path),
                is_cleared,
            }
            .may_go()
        };
        let mut obstacles: Vec<BString> =
            self.changed_by(entry).filter(is_obstacle).map(|(path, _)| path.into()).collect();
        obstacles.sort_unstable();
        obstacles
    }

    /// The hidden files and folders that a hit replaces or removes, in order.
    pub fn outdated(&self, entry: &Entry) -> Vec<BString> {
        let mut outdated: Vec<&BStr> =
            self.changed_by(entry).map(|(path, _)| path).filter(|path| self.hides(path)).collect();
        let going: HashSet<&BStr> = outdated.iter().copied().collect();
        let staying =
            self.files.keys().map(|path| &**path).filter(|it| !going.contains(it) && entry.output(it).is_none());
        let occupied: HashSet<&BStr> =
            staying.chain(self.spared.iter().copied()).flat_map(|path| parents(path)).collect();
        let is_outdated = |folder: &&BStr| {
            let is_wanted = entry.output(folder).is_some_and(|output| output.item.is_dir());
            // Another task may be about to write into a folder that both use.
            let is_shared = || entry.output(folder).is_none() && !self.tree.other_makers(folder).is_empty();
            !is_wanted && !occupied.contains(folder) && self.hides(folder) && !is_shared()
        };
        outdated.extend(self.folders.iter().map(|folder| &**folder).filter(is_outdated));
        outdated.sort_unstable();
        outdated.into_iter().map(BString::from).collect()
    }

    fn waits_for(&self, other: usize) -> bool {
        self.upstream.get_or_init(|| self.tree.awaited().into_iter().collect()).contains(&other)
    }

    /// Whether the task waits for another, or saw its outputs all the same.
    fn comes_first(&self, other: usize) -> bool {
        self.waits_for(other) || self.pathset.saw.contains(&self.tree.graph.tasks[other].id)
    }

    /// Whether a listing leaves out another task's product although the pathset's run never saw that name.
    ///
    /// That is so at the top of a package, where each task puts its own folder. Deeper down it is so only in a tool's
    /// search, for what a task that is not ordered before this one makes in the same run.
    fn leaves_out_product(&self, path: &BStr) -> bool {
        let (tree, worktree) = (self.tree, self.tree.worktree);
        let is_made_alongside =
            || tree.other_makers(path).iter().filter_map(|id| worktree.index_of(id)).any(|it| !self.waits_for(it));
        let is_at_top = parents(path).next().is_some_and(|folder| worktree.is_package(folder));
        tree.is_unrelated_product(path) && (is_at_top || (is_made_alongside() && !tree.would_take(self.pathset, path)))
    }

    /// Whether the path is a folder, if a task of this run that may come later made it.
    fn made_by_later_task(&self, path: &BStr) -> Option<bool> {
        let worktree = Some(self.tree.worktree).filter(|_| self.hides_later_tasks)?;
        worktree.owners.claims(path).iter().find_map(|claim| {
            let other = worktree.index_of(claim.task())?;
            let may_be_later = other != self.tree.index && !self.comes_first(other);
            let output = claim.output();
            // Such a file stays where it is, so the pathset must not write there.
            let is_apart = output.item.is_dir() || !holds(&self.pathset.writes, path);
            let is_as_made = || output.role.is_made() && worktree.files.content(path) == output.item.fact();
            (may_be_later && is_apart && is_as_made() && !self.tree.would_take(self.pathset, path))
                .then(|| output.item.is_dir())
        })
    }
}

impl Mask for CleanMask<'_> {
    fn hides(&self, path: &BStr) -> bool {
        if !is_inside(path) {
            return false;
        }
        let is_folder = match (self.files.contains_key(path), self.folders.contains(path)) {
            (false, false) => self.made_by_later_task(path),
            (_, is_folder) => Some(is_folder),
        };
        let holds_nothing_else = || {
            let entries = self.tree.files.listing(path).unwrap_or_default();
            entries
                .iter()
                .map(|(name, _)| child(path, name))
                .all(|it| self.hides(it.as_ref()) || self.ignores(it.as_ref()) || self.spared.contains(it.as_bstr()))
        };
        is_folder
            .is_some_and(|is_folder| !holds(&self.pathset.preexisting, path) && (!is_folder || holds_nothing_else()))
    }

    fn omits(&self, path: &BStr) -> bool {
        let kind = || self.tree.files.stat(path).kind;
        let is_output = || (holds(&self.pathset.writes, path) && kind() == Kind::Dir) || self.leaves_out_product(path);
        // What was passed over as a build product counts again once git tracks a file in it.
        let is_passed_over = holds(&self.pathset.passed_over, path) && !self.tree.worktree.is_tracked(path);
        let is_newer = || self.recall.is_some_and(|it| it.created.contains(path)) && self.tree.is_as_made(path);
        is_passed_over || is_newer() || (is_output() && !holds(&self.pathset.preexisting, path))
    }

    fn ignores(&self, path: &BStr) -> bool {
        self.tree.policy.is_unlisted(path)
    }

    fn owns(&self, path: &BStr) -> bool {
        self.files.contains_key(path)
    }

    fn recalled(&self, read: &Observation) -> Option<Fact> {
        self.recall?.answers.get(read).cloned()
    }

    fn promised(&self, path: &BStr) -> Option<Item> {
        if let Some(restored) = self.recall.and_then(|recall| Output::at(&recall.restored, path)) {
            return Some(restored.item.clone());
        }
        let deferred = Some(&self.tree.worktree.deferred).filter(|deferred| deferred.any())?;
        deferred.get(path).filter(|(task, _)| self.comes_first(*task)).map(|(_, item)| item)
    }

    fn promised_in(&self, folder: &BStr) -> Vec<(BString, Kind)> {
        let deferred = &self.tree.worktree.deferred;
        let promised = if deferred.any() { deferred.in_folder(folder) } else { Vec::new() };
        let restored = self.recall.iter().flat_map(|it| &it.restored).filter(|it| parent(&it.path) == Some(folder));
        promised
            .into_iter()
            .filter(|(_, task, _)| self.comes_first(*task))
            .map(|(name, _, item)| (name, item.kind()))
            .chain(restored.map(|output| (file_name(&output.path).into(), output.item.kind())))
            .collect()
    }
}
