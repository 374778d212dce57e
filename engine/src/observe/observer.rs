//! The state that the parts of the observer share.

use std::collections::BTreeMap;

use bstr::{BStr, BString};
use foldhash::{HashMap, HashSet};
use rage_cache::{
    Fact, Manner, Mask, Observation, Probe, Role, Stat, installed_package, is_on_overlay, os_path, parents,
};
use rage_sandbox_user::{Access, Change, Trace};

use super::{Before, Observed, abis::Abis, leftovers::Leftovers, toolset::Toolset};
use crate::{outputs::TaskTree, policy::Refusal};

/// An access, with its portable path and what stands there now.
pub struct Seen<'a> {
    pub access: &'a Access,
    pub path: BString,
    pub now: Stat,
}

/// The files as they are, less those that are nothing to a task.
struct Ignoring<'a>(TaskTree<'a>);

impl Mask for Ignoring<'_> {
    fn ignores(&self, path: &BStr) -> bool {
        self.0.policy.ignores(path)
    }
}

pub struct Observer<'a> {
    pub tree: TaskTree<'a>,
    pub trace: &'a Trace,
    pub before: &'a Before,
    /// The ids of the tasks that it waits for.
    pub upstream: HashSet<&'a str>,
    /// The accesses that changed something, by the absolute path of their folder.
    pub changes_in: HashMap<&'a BStr, Vec<&'a Access>>,
    /// Folders that lead to a cache which the task wrote to.
    pub above_caches: HashSet<BString>,
    /// Installed packages that the task wrote to, which are therefore taken file by file.
    pub patched: HashSet<BString>,
    /// The other installed packages that it used, with the newest change to what it used of each.
    pub packages: BTreeMap<BString, i64>,
    /// The known tools that ran.
    pub tools: &'a Toolset<'a>,
    /// What it did with earlier build products.
    pub leftovers: &'a Leftovers<'a>,
    /// It asked whether a leftover was there before it replaced it.
    pub looked_at_leftovers: bool,
    /// The folders that it made after finding that they were not there.
    pub made_after_looking: HashSet<BString>,
    /// The content of the user's files that it moved, and whether it opened each too.
    pub moved: Vec<(BString, Fact, bool)>,
    /// It removed a user's file that it had read, so its outputs may hold the only copy.
    pub consumed: bool,
    /// The ABI fingerprints that may stand in for its dependencies' files.
    pub abis: Abis<'a>,
    pub result: Observed,
}

impl<'a> Observer<'a> {
    pub fn new(
        tree: TaskTree<'a>,
        trace: &'a Trace,
        before: &'a Before,
        tools: &'a Toolset<'a>,
        leftovers: &'a Leftovers<'a>,
    ) -> Self {
        let mut observer = Self {
            tree,
            trace,
            before,
            upstream: tree.upstream().into_iter().map(|index| tree.graph.tasks[index].id.as_str()).collect(),
            changes_in: HashMap::default(),
            above_caches: HashSet::default(),
            patched: HashSet::default(),
            packages: BTreeMap::new(),
            tools,
            leftovers,
            looked_at_leftovers: false,
            made_after_looking: HashSet::default(),
            moved: Vec::new(),
            consumed: false,
            abis: Abis::find(tree, trace),
            result: Observed::default(),
        };
        for access in trace.accesses.iter().filter(|access| access.change != Change::None) {
            observer.index_change(access);
        }
        observer
    }

    fn index_change(&mut self, access: &'a Access) {
        let path = self.tree.files.roots.portable(&access.path);
        self.changes_in.entry(rage_cache::parent(&access.path).unwrap_or_default()).or_default().push(access);
        if self.tree.policy.ignores(&path) || self.tree.worktree.locations.in_scratch_folder(&path).is_some() {
            self.above_caches.extend(parents(&path).map(BString::from));
        } else if let Some(package) = installed_package(&path) {
            self.patched.insert(package.into());
        }
    }

    /// Whether the system's own files and programs are inputs.
    pub fn counts_system(&self) -> bool {
        self.tree.policy.tracks_system && !self.result.is_portable
    }

    /// The accesses directly in a folder, given by its absolute path.
    pub fn met_in<'b>(&'b self, folder: &'b [u8]) -> impl Iterator<Item = &'a Access> + 'b {
        self.trace
            .accesses
            .iter()
            .filter(move |access| rage_cache::parent(&access.path).is_some_and(|parent| parent == folder))
    }

    pub fn note(&mut self, probe: Probe, subject: &[u8], fact: Fact) {
        self.result.facts.insert(Observation::new(probe, subject), fact);
    }

    /// Notes something that the task made, unless its `outputs` rule that out.
    pub fn add_output(&mut self, path: &BString, role: Role, manner: Manner) {
        if self.tree.policy.outputs.excludes(path) {
            return;
        }
        self.result.outputs.insert(path.clone(), role);
        match if self.tools.is_state(path) { Manner::State } else { manner } {
            Manner::IfAbsent => {}
            manner => _ = self.result.manners.insert(path.clone(), manner),
        }
    }

    /// Whether the task has a leftover in a folder, at any depth.
    pub fn holds_leftover(&self, folder: &[u8]) -> bool {
        self.leftovers.fates.keys().any(|path| rage_cache::is_within(path, folder))
    }

    /// Whether the task used a path in any way.
    pub fn has_met(&self, path: &[u8]) -> bool {
        // The trace is in the order of a walk, which is that of paths compared component by component.
        let absolute = self.tree.files.roots.absolute(path);
        self.trace.accesses.binary_search_by(|access| os_path(&access.path).cmp(&absolute)).is_ok()
    }

    /// Notes today's answer, for a probe whose subject is known not to have changed.
    pub fn note_current(&mut self, probe: Probe, subject: &[u8]) {
        let fact = self.tree.view(&Ignoring(self.tree)).answer(&Observation::new(probe, subject));
        self.note(probe, subject, fact);
    }

    pub fn refuse_as_changed(&mut self, path: &[u8]) {
        self.result.changed_meanwhile.push(path.into());
        self.result.refuse(Refusal::InputChanged(if path.is_empty() { ".".into() } else { path.into() }));
    }

    pub fn is_recent(&self, time: i64) -> bool {
        self.before.start.precedes(time)
    }

    /// Whether a folder's ctime shows a change while the task ran, other than overlayfs's copying up.
    pub fn is_recent_folder(&self, path: &[u8], now: &Stat) -> bool {
        let is_copy_up = || {
            let folder = self.tree.files.roots.absolute(path);
            // A folder that is renamed into place is not born anew, and changes the mtime of its parent.
            let is_newborn = || self.before.start.look_at(&folder).is_some_and(|(_, is_young)| is_young);
            is_on_overlay(&folder) && (!self.is_recent(Stat::of(&folder.join("..")).mtime) || is_newborn())
        };
        self.is_recent(now.ctime) && (self.is_recent(now.mtime) || !is_copy_up())
    }

    /// Whether another task changed the path while this one ran.
    pub fn is_busy(&self, path: &[u8]) -> bool {
        self.tree.worktree.write_log.is_busy(self.tree.index, self.before.start, path.into())
    }

    /// Remembers the tasks that made what this one found at a path, unless it waits for them.
    pub fn note_makers(&mut self, path: &BStr) {
        let worktree = self.tree.worktree;
        let now = worktree.write_log.writers(path).into_iter().map(|index| worktree.graph.tasks[index].id.clone());
        let makers = now.chain(worktree.owners.claims(path).into_iter().map(|claim| claim.task().to_owned()));
        self.result.saw.extend(makers.filter(|id| *id != self.tree.task.id && !self.upstream.contains(id.as_str())));
    }
}
