//! Finds the entry, if there is one, that a clean run of a task would reproduce.

use std::cell::OnceCell;

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashSet;
use rage_cache::{
    Digest, Entry, Fact, Hasher, Item, Kind, LastResult, Mask, NoMask, Observation, Output, Pathset, Probe, Role,
    Shelf, TaskRecord, child, is_within,
};

use rage_remote::Remote;

use crate::run::Job;

/// An entry that holds for today's files.
#[derive(Clone)]
pub struct Hit {
    pub result: LastResult,
    pub entry: Entry,
    pub kept: Vec<BString>,
    /// False if it was found by its lineage key.
    pub strict: bool,
}

/// A task's earlier outputs that are still as it left them.
pub struct Untouched<'a>(pub Vec<&'a Output>);

/// The tree as a clean run would find it: without the task's own earlier outputs.
pub struct CleanMask<'a> {
    job: Job<'a>,
    pathset: &'a Pathset,
    /// Files and links that the task made.
    own: HashSet<&'a BStr>,
    /// Those of them that stay in view.
    committed: HashSet<&'a BStr>,
    /// Each is hidden if all that it holds is.
    folders: HashSet<&'a BStr>,
    /// Hide the outputs of the run's tasks that need not come first, too.
    hides_later_tasks: bool,
    upstream: OnceCell<HashSet<usize>>,
}

impl<'a> CleanMask<'a> {
    pub fn new(job: Job<'a>, pathset: &'a Pathset, untouched: &Untouched<'a>) -> Self {
        let mut mask = Self {
            job,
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
    fn presume(&mut self) -> Vec<&'a BStr> {
        let unknown = self
            .pathset
            .writes
            .iter()
            .map(|path| path.as_bstr())
            .filter(|path| !self.own.contains(path) && !self.folders.contains(path));
        let present: Vec<(&BStr, Kind)> = unknown
            .map(|path| (path, self.job.run.files.stat(path).kind))
            .filter(|(_, kind)| *kind != Kind::Absent)
            .collect();
        for (path, kind) in &present {
            if *kind == Kind::Dir { &mut self.folders } else { &mut self.own }.insert(path);
        }
        present.into_iter().map(|(path, _)| path).collect()
    }

    /// Whether the task waits for another, or saw its outputs all the same.
    fn comes_first(&self, other: usize) -> bool {
        let graph = self.job.run.graph;
        self.upstream.get_or_init(|| graph.upstream(self.job.index, true).into_iter().collect()).contains(&other)
            || self.pathset.saw.contains(&graph.tasks[other].id)
    }

    /// Whether the path is a folder, if a task of this run that may come later made it.
    fn made_by_later_task(&self, path: &BStr) -> Option<bool> {
        let run = Some(self.job.run).filter(|_| self.hides_later_tasks)?;
        run.owners.claims(path).iter().find_map(|claim| {
            let other = *run.by_id.get(claim.task())?;
            let may_be_later = other != self.job.index && !self.comes_first(other);
            let output = claim.output();
            (may_be_later && output.role == Role::Own && run.owners.is_untouched(&run.files, output))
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
            let entries = self.job.run.files.listing(path).unwrap_or_default();
            entries
                .iter()
                .map(|(name, _)| child(path, name))
                .all(|entry| self.hides(entry.as_ref()) || self.ignores(entry.as_ref()))
        };
        is_folder.is_some_and(|is_folder| {
            self.pathset.kept.binary_search_by(|kept| kept.as_bstr().cmp(path)).is_err()
                && (!is_folder || holds_nothing_else())
        })
    }

    fn ignores(&self, path: &BStr) -> bool {
        self.job.ignores(path)
    }

    fn owns(&self, path: &BStr) -> bool {
        self.own.contains(path)
    }

    fn promised(&self, path: &BStr) -> Option<Item> {
        let deferred = Some(&self.job.run.deferred).filter(|deferred| deferred.any())?;
        deferred.get(path).filter(|(task, _)| self.comes_first(*task)).map(|(_, item)| item)
    }

    fn promised_in(&self, folder: &BStr) -> Vec<(BString, Kind)> {
        let deferred = &self.job.run.deferred;
        let promised = if deferred.any() { deferred.in_folder(folder) } else { Vec::new() };
        promised
            .into_iter()
            .filter(|(_, task, _)| self.comes_first(*task))
            .map(|(name, _, item)| (name, item.kind()))
            .collect()
    }

    fn interface(&self, subject: &BStr) -> Option<Digest> {
        self.job.run.interface(subject)
    }
}

/// One lookup of one task.
#[derive(Clone, Copy)]
struct Lookup<'a> {
    job: Job<'a>,
    weak: Digest,
    untouched: &'a Untouched<'a>,
    /// Asked for the entries that the local store lacks.
    remote: Option<&'a Remote>,
}

impl<'a> Job<'a> {
    pub fn untouched<'b>(&self, record: &'b TaskRecord) -> Untouched<'b> {
        let own = record.outputs.iter().filter(|output| !matches!(output.role, Role::Derived | Role::User));
        Untouched(own.filter(|output| self.run.owners.is_untouched(&self.run.files, output)).collect())
    }

    pub fn lookup(&self, weak: Digest, record: &TaskRecord, untouched: &Untouched) -> Option<Hit> {
        let lookup = Lookup { job: *self, weak, untouched, remote: None };
        // The last result is nearly always the one, and trying it needs no index.
        let last = record.last.filter(|last| last.weak == weak).map(|last| last.pathset);
        last.and_then(|id| lookup.try_candidate(id)).or_else(|| {
            let candidates = self.run.store.candidates(&weak, &self.view(&NoMask));
            let strict = candidates.iter().filter(|id| Some(**id) != last).find_map(|id| lookup.try_candidate(*id));
            let strict = strict.or_else(|| Lookup { remote: Some(self.run.remote.as_ref()?), ..lookup }.try_remote());
            strict.or_else(|| {
                candidates.iter().filter(|_| self.run.options.non_strict).find_map(|id| lookup.try_lineage(*id))
            })
        })
    }

    /// A hash of the task's own inputs, and of its dependencies by name only. `None` if it has none.
    pub fn lineage_key(
        &self,
        weak: &Digest,
        pathset: &Pathset,
        answer: impl Fn(usize, &Observation) -> Fact,
    ) -> Option<Digest> {
        let graph = self.run.graph;
        let mut upstream: Vec<&crate::Task> =
            graph.upstream(self.index, false).into_iter().map(|index| &graph.tasks[index]).collect();
        upstream.sort_by_key(|task| &task.id);
        let ids: HashSet<&str> = upstream.iter().map(|task| task.id.as_str()).collect();
        let folders: HashSet<&BStr> =
            upstream.iter().map(|task| task.dir.as_bstr()).filter(|dir| !is_within(&self.task.dir, dir)).collect();
        let is_theirs = |path: &BStr| {
            let package = rage_cache::parents(path).find(|folder| self.run.is_package(folder));
            package.is_some_and(|package| folders.contains(package))
                || self.run.owners.claims(path).iter().any(|claim| ids.contains(claim.task()))
        };
        let mut key = Hasher::new("lineage key");
        upstream.iter().fold(key.field(0, weak), |key, task| key.field(1, &task.id));
        for (position, read) in pathset.reads.iter().enumerate() {
            if read.probe != Probe::Interface
                && (read.probe == Probe::Package || !read.path().is_some_and(|path| is_theirs(path.as_ref())))
            {
                answer(position, read).hash_into(key.field(read.probe as u8, &read.subject));
            }
        }
        (!upstream.is_empty()).then(|| key.finish())
    }
}

impl Lookup<'_> {
    fn try_candidate(&self, id: Digest) -> Option<Hit> {
        self.try_pathset(id, &self.job.run.store.pathset(&id)?)
    }

    /// Tries the plain clean view, and then those that also excuse unknown copies of its outputs, and later tasks'.
    fn try_pathset(&self, id: Digest, pathset: &Pathset) -> Option<Hit> {
        let run = self.job.run;
        run.files.check_packages(pathset.reads.iter().filter(|it| it.probe == Probe::Package).map(|it| &it.subject));
        for with_later_tasks in [false, true].into_iter().take(run.graph.tasks.len()) {
            for presuming in [true, false] {
                let mut mask = CleanMask::new(self.job, pathset, self.untouched);
                mask.hides_later_tasks = with_later_tasks;
                let presumed = if presuming { mask.presume() } else { Vec::new() };
                let view = self.job.view(&mask);
                let strong =
                    Pathset::strong_fingerprint(&self.weak, &id, pathset.reads.iter().map(|read| view.answer(read)));
                let is_borne_out = |entry: &Entry| {
                    presumed.iter().all(|path| {
                        entry.output(path).is_some_and(|output| output.item.fact() == run.files.content(path))
                    })
                };
                if let Some(entry) = self.entry(&strong).filter(is_borne_out) {
                    return Some(Hit {
                        result: LastResult { weak: self.weak, pathset: id, strong },
                        entry,
                        kept: pathset.kept.clone(),
                        strict: true,
                    });
                }
                if presumed.is_empty() {
                    break;
                }
            }
        }
        None
    }

    fn entry(&self, strong: &Digest) -> Option<Entry> {
        let local = self.job.run.store.entry(strong);
        local
            .or_else(|| self.remote?.entry(strong))
            .filter(|entry| entry.weak == self.weak && entry.task == self.job.task.id)
    }

    /// A remote hit is copied to the local store, all but its content, which is fetched when it is needed.
    fn try_remote(&self) -> Option<Hit> {
        let store = &self.job.run.store;
        self.remote?.pathsets(self.weak).filter(Pathset::is_harmless).find_map(|pathset| {
            let hit = self.try_pathset(pathset.id(), &pathset)?;
            // Without the copy, the next run only asks again.
            let _ = store
                .add_candidate(&hit.result, &pathset, &self.job.view(&NoMask))
                .and_then(|()| store.put(Shelf::Entries, &hit.result.strong, &hit.entry));
            Some(hit)
        })
    }

    fn try_lineage(&self, id: Digest) -> Option<Hit> {
        let store = &self.job.run.store;
        let pathset = store.pathset(&id)?;
        let mask = CleanMask::new(self.job, &pathset, self.untouched);
        let key = self.job.lineage_key(&self.weak, &pathset, |_, read| self.job.view(&mask).answer(read))?;
        let strong = store.get(Shelf::Lineage, &key)?;
        let entry = self.entry(&strong)?;
        let result = LastResult { weak: self.weak, pathset: entry.pathset, strong };
        Some(Hit { result, kept: store.pathset(&entry.pathset)?.kept, entry, strict: false })
    }
}
