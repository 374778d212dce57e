//! Turns a trace into observations with their answers, and into outputs.
//!
//! Each answer describes the tree as the task found it. The tree is only looked at after the task, so whatever was
//! read must be shown not to have changed since the start, and whatever the task changed must have been known before.

mod changes;
mod cutoff;
mod listing;
mod outside;
mod reads;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use bstr::{BStr, BString};
use foldhash::{HashMap, HashSet};
use rage_cache::{Fact, Mask, Observation, Probe, Role, Stat, TaskRecord, installed_package, is_inside, parents};
use rage_sandbox_user::{Access, Change, Found, Moment, Snapshot, Trace};
use rage_workspace::System;

use crate::{Refusal, run::Job};

/// What was learned of the tree just before the task started.
pub struct Before {
    pub start: Moment,
    pub snapshot: Arc<Snapshot>,
    pub contents: HashMap<BString, Fact>,
    /// An incremental task's earlier outputs. They count as if this run had made them.
    pub in_place: HashSet<BString>,
}

#[derive(Default)]
pub struct Observed {
    pub facts: BTreeMap<Observation, Fact>,
    pub outputs: BTreeMap<BString, Role>,
    pub kept: BTreeSet<BString>,
    pub saw: BTreeSet<String>,
    /// Files to hash before the next run.
    pub edits: Vec<BString>,
    /// Files that it read, and paths in other packages that it missed.
    pub sought: Vec<BString>,
    /// Inputs that somebody else changed while it ran.
    pub changed_meanwhile: Vec<BString>,
    pub refusal: Option<Refusal>,
}

impl Observed {
    /// The first reason stands.
    pub fn refuse(&mut self, refusal: Refusal) {
        self.refusal.get_or_insert(refusal);
    }
}

/// An access, with its portable path and what stands there now.
struct Seen<'a> {
    access: &'a Access,
    path: BString,
    now: Stat,
}

/// The files as they are, less those that are nothing to a task.
struct Ignoring<'a>(Job<'a>);

impl Mask for Ignoring<'_> {
    fn ignores(&self, path: &BStr) -> bool {
        self.0.ignores(path)
    }
}

struct Observer<'a> {
    job: Job<'a>,
    trace: &'a Trace,
    before: &'a Before,
    upstream: HashSet<&'a str>,
    /// The accesses that changed something, by the absolute path of their folder.
    changes_in: HashMap<&'a BStr, Vec<&'a Access>>,
    /// Folders that lead to a cache which the task wrote to.
    above_caches: HashSet<BString>,
    /// Installed packages that the task wrote to, which are therefore taken file by file.
    patched: HashSet<BString>,
    /// The other installed packages that it used, with the newest change to what it used of each.
    packages: BTreeMap<BString, i64>,
    /// The folders that the task made in earlier runs.
    own_folders: HashSet<&'a BStr>,
    /// The content of the user's files that it moved, and whether it opened each too.
    moved: Vec<(BString, Fact, bool)>,
    /// It removed a user's file that it had read, so its outputs may hold the only copy.
    consumed: bool,
    cutoff: cutoff::Cutoff<'a>,
    result: Observed,
}

impl Job<'_> {
    pub fn observe(&self, trace: &Trace, before: &Before, record: &TaskRecord) -> Observed {
        let (files, graph) = (&self.run.files, self.run.graph);
        let mut observer = Observer {
            job: *self,
            trace,
            before,
            upstream: graph
                .upstream(self.index, true)
                .into_iter()
                .map(|index| graph.tasks[index].id.as_str())
                .collect(),
            changes_in: HashMap::default(),
            above_caches: HashSet::default(),
            patched: HashSet::default(),
            packages: BTreeMap::new(),
            own_folders: record
                .outputs
                .iter()
                .filter(|output| output.item.is_dir())
                .map(|output| output.path.as_ref())
                .collect(),
            moved: Vec::new(),
            consumed: false,
            cutoff: cutoff::Cutoff::new(*self, trace),
            result: Observed::default(),
        };
        trace.gap.iter().for_each(|gap| observer.result.refuse(Refusal::Gap(gap.clone())));
        if let Some(peer) = trace.peers.first().filter(|_| self.task.settings.allow_network != Some(true)) {
            observer.result.refuse(Refusal::Network(peer.clone()));
        }
        trace
            .accesses
            .iter()
            .filter(|access| access.change != Change::None)
            .for_each(|access| observer.index_change(access));
        for access in &trace.accesses {
            let path = files.roots.portable(&access.path);
            if !self.ignores(&path) && !before.in_place.contains(&path) {
                // A task may probe for any number of files that are not there.
                let was_missed = access.found == Found::Absent && access.change == Change::None;
                let now = if was_missed { files.passing_stat(&path) } else { files.fresh_stat(&path) };
                observer.take(&Seen { access, now, path });
            }
        }
        observer.finish()
    }
}

impl<'a> Observer<'a> {
    fn index_change(&mut self, access: &'a Access) {
        let path = self.job.run.files.roots.portable(&access.path);
        self.changes_in.entry(rage_cache::parent(&access.path).unwrap_or_default()).or_default().push(access);
        if self.job.ignores(&path) {
            self.above_caches.extend(parents(&path).map(BString::from));
        } else if let Some(package) = installed_package(&path) {
            self.job.run.files.forget(&path);
            self.patched.insert(package.into());
        }
    }

    fn take(&mut self, seen: &Seen) {
        match (self.was_changed(seen), is_inside(&seen.path)) {
            (true, true) => self.take_change(seen),
            (true, false) => self.take_outside_change(seen),
            (false, true) => self.take_read(seen),
            (false, false) if self.job.run.workspace.config.system == System::Track => self.take_outside_read(seen),
            (false, false) => {}
        }
    }

    fn note(&mut self, probe: Probe, subject: &[u8], fact: Fact) {
        self.result.facts.insert(Observation::new(probe, subject), fact);
    }

    /// Notes today's answer, for a probe whose subject is known not to have changed.
    fn note_current(&mut self, probe: Probe, subject: &[u8]) {
        let fact = self.job.view(&Ignoring(self.job)).answer(&Observation::new(probe, subject));
        self.note(probe, subject, fact);
    }

    fn refuse_as_changed(&mut self, path: &[u8]) {
        self.result.changed_meanwhile.push(path.into());
        self.result.refuse(Refusal::InputChanged(if path.is_empty() { ".".into() } else { path.into() }));
    }

    fn is_recent(&self, time: i64) -> bool {
        self.before.start.precedes(time)
    }

    /// Whether another task changed the path while this one ran.
    fn is_busy(&self, path: &[u8]) -> bool {
        self.job.run.activity.is_busy(self.job.index, self.before.start, path.into())
    }

    /// Remembers the tasks that made what this one found at a path, unless it waits for them.
    fn note_makers(&mut self, path: &BStr) {
        let run = self.job.run;
        let now = run.activity.writers(path).into_iter().map(|index| run.graph.tasks[index].id.clone());
        let makers = now.chain(run.owners.claims(path).into_iter().map(|claim| claim.task().to_owned()));
        self.result.saw.extend(makers.filter(|id| *id != self.job.task.id && !self.upstream.contains(id.as_str())));
    }

    fn finish(mut self) -> Observed {
        self.finish_packages();
        self.finish_changes();
        if self.job.run.workspace.config.system == System::Track {
            self.trace.programs.iter().for_each(|program| self.note_current(Probe::Program, program));
        }
        self.result
    }
}
