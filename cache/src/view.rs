//! Answers a pathset's probes against today's files, as a clean run would find them.

use std::path::PathBuf;

use bstr::{BStr, BString};
use dashmap::DashMap;

use crate::{
    Digest, Entry, Fact, Files, Hasher, Item, Kind, Listing, Observation, Probe, child, installed_package,
    is_tools_own, os_path, parent, stat::identity,
};

/// What a task's view leaves out or adds.
pub trait Mask {
    /// Whether the path counts as absent: an earlier output that a clean checkout would lack, for one.
    fn hides(&self, _path: &BStr) -> bool {
        false
    }

    /// Whether the path is left out of its folder's listing, although other probes see it.
    fn omits(&self, _path: &BStr) -> bool {
        false
    }

    /// Whether the path is nothing to the task, as a tool's cache is.
    fn ignores(&self, _path: &BStr) -> bool {
        false
    }

    /// Whether the path holds what this task left there.
    fn owns(&self, _path: &BStr) -> bool {
        false
    }

    /// The answer that a probe of state had for a result's run, if that answer still stands.
    fn recalled(&self, _read: &Observation) -> Option<Fact> {
        None
    }

    /// An output that counts as being at the path, although it has not been written.
    fn promised(&self, _path: &BStr) -> Option<Item> {
        None
    }

    /// The same for a folder's entries, by name.
    fn promised_in(&self, _folder: &BStr) -> Vec<(BString, Kind)> {
        Vec::new()
    }
}

/// Answers what files alone cannot: questions about the run, and those that take knowledge of a tool.
pub trait Context {
    /// The answer to a [`Probe::Interface`].
    fn interface(&self, _plugin: &str, _task: &str) -> Fact {
        Fact::Absent
    }
    /// The answer to a [`Probe::Variable`].
    fn variable(&self, _name: &BStr) -> Fact {
        Fact::Absent
    }
    /// The answer to a [`Probe::Meaning`].
    fn meaning(&self, _path: &BStr) -> Fact {
        Fact::Absent
    }
    /// The answer to a [`Probe::Library`].
    fn library(&self, _name: &BStr) -> Fact {
        Fact::Absent
    }
    /// The answer to a [`Probe::NodeVersion`].
    fn node_version(&self) -> Fact {
        Fact::Absent
    }
    /// The answer to a [`Probe::Manifest`] or a [`Probe::Scripts`].
    fn fields(&self, _probe: Probe, _path: &BStr) -> Fact {
        Fact::Absent
    }
    /// Whether an entry counts for a listing that counts only some names.
    fn is_wanted(&self, _listing: Probe, _name: &BStr, _kind: Kind) -> bool {
        true
    }
}

/// The files as they are.
pub struct NoMask;

impl Mask for NoMask {}

/// The folders of `PATH` that lie outside the workspace.
pub struct SearchPath {
    /// In order.
    pub folders: Vec<PathBuf>,
    found: DashMap<BString, (u32, Option<BString>), foldhash::fast::RandomState>,
}

impl SearchPath {
    /// A search path of these folders.
    pub fn new(folders: Vec<PathBuf>) -> Self {
        Self { folders, found: DashMap::default() }
    }

    /// The portable path of the file that a program's name leads to.
    pub fn find(&self, files: &Files, name: &BStr) -> Option<BString> {
        let epoch = files.epoch();
        if let Some(found) = self.found.get(name).filter(|found| found.0 == epoch) {
            return found.1.clone();
        }
        let runnable = |path: &PathBuf| rage_system::fs::is_program(path);
        let program = self.folders.iter().map(|folder| folder.join(os_path(name))).find(runnable);
        let program = program.and_then(|path| path.canonicalize().ok());
        let program = program.map(|path| files.roots.portable(path.as_os_str().as_encoded_bytes()));
        self.found.insert(name.into(), (epoch, program.clone()));
        program
    }
}

/// Today's files, as one task would find them.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct View<'a> {
    pub files: &'a Files,
    pub search_path: &'a SearchPath,
    pub mask: &'a dyn Mask,
    pub context: &'a dyn Context,
}

impl View<'_> {
    /// Today's answer to a probe.
    pub fn answer(&self, observation: &Observation) -> Fact {
        let files = self.files;
        let subject = observation.subject.as_ref();
        if let Some(fact) = observation.probe.is_warm().then(|| self.mask.recalled(observation)).flatten() {
            return fact;
        }
        if let Some(item) = observation.path().and_then(|_| self.mask.promised(subject)) {
            return match (observation.probe, item.fact()) {
                (probe, Fact::Dir) if probe.is_listing() => self.listing(probe, subject),
                (Probe::Presence, _) => Fact::of_presence(item.kind()),
                (Probe::Kind, Fact::Content { executable, .. }) => Fact::File { executable },
                (Probe::Overwrite, Fact::Content { executable, .. }) => Fact::File { executable }.for_overwrite(),
                (_, fact) => fact,
            };
        }
        match observation.probe {
            Probe::Kind | Probe::Listing | Probe::Searched | Probe::Code | Probe::Overwrite
                if self.mask.hides(subject) =>
            {
                Fact::Absent
            }
            probe if probe.is_read() && self.mask.hides(subject) => Fact::Absent,
            Probe::Manifest | Probe::Scripts => self.context.fields(observation.probe, subject),
            Probe::Folder | Probe::Contents if self.mask.hides(subject) || files.stat(subject).kind == Kind::Absent => {
                if observation.probe == Probe::Folder {
                    Fact::Dir
                } else {
                    Fact::of_listing([])
                }
            }
            Probe::Leftover => Fact::Absent,
            Probe::State => files.content(subject),
            Probe::Presence => Fact::of_presence(files.stat(subject).kind),
            Probe::Cache if files.is_empty_folder(subject) => Fact::Absent,
            Probe::Cache => identity(&files.roots.absolute(subject)).map_or(Fact::Absent, Fact::Digest),
            Probe::Replace if self.mask.owns(subject) => Fact::Own,
            Probe::Content | Probe::Replace => files.portable_content(subject),
            Probe::Kind if self.is_hollow(subject) => Fact::Absent,
            Probe::Kind | Probe::Folder => files.kind(subject),
            Probe::Overwrite => files.kind(subject).for_overwrite(),
            Probe::Listing | Probe::Contents | Probe::Resolvable | Probe::Searched | Probe::Code => {
                self.listing(observation.probe, subject)
            }
            Probe::Package => files.package(subject),
            Probe::Program => self.program(subject),
            Probe::Above => self.above(subject),
            Probe::Interface => {
                observation.as_interface().map_or(Fact::Absent, |(plugin, task)| self.context.interface(plugin, task))
            }
            Probe::Variable => self.context.variable(subject),
            Probe::Meaning => self.context.meaning(subject),
            Probe::Library => self.context.library(subject),
            Probe::NodeVersion => self.context.node_version(),
            Probe::Platform => Fact::Digest(Digest::of(Entry::this_platform().as_bytes())),
            Probe::Location => Fact::Digest(Digest::of(files.roots.absolute(subject).as_os_str().as_encoded_bytes())),
        }
    }

    /// A `node_modules` with no package in it. Tools make them for their caches, and pnpm at times for `.bin` or `.tmp` alone.
    fn is_hollow(&self, path: &BStr) -> bool {
        let is_nested = || parent(path).is_some_and(|folder| installed_package(folder) == Some(folder));
        let is_nothing = |name: &BString| {
            let entry = child(path, name);
            self.mask.ignores(entry.as_ref())
                || (is_tools_own(name) && (is_nested() || self.mask.hides(entry.as_ref())))
        };
        (path == "node_modules" || path.ends_with(b"/node_modules"))
            && self.files.listing(path).is_some_and(|entries| entries.iter().all(|(name, _)| is_nothing(name)))
    }

    fn listing(&self, probe: Probe, folder: &BStr) -> Fact {
        self.with_entries(probe, folder, |entries| Fact::of_listing(entries)).unwrap_or_else(|| self.files.kind(folder))
    }

    /// The names that count for a listing. `None` if there is no such folder.
    pub fn names(&self, Observation { probe, subject }: &Observation) -> Option<Vec<BString>> {
        self.with_entries(*probe, subject.as_ref(), |entries| entries.map(|(name, _)| name.clone()).collect())
    }

    fn with_entries<T>(
        &self,
        probe: Probe,
        folder: &BStr,
        take: impl FnOnce(&mut dyn Iterator<Item = (&BString, Kind)>) -> T,
    ) -> Option<T> {
        let mut promised = self.mask.promised_in(folder);
        let mut entries =
            self.files.listing(folder).or_else(|| self.mask.promised(folder).map(|_| Listing::default()))?;
        if !promised.is_empty() {
            promised.extend(entries.iter().cloned());
            promised.sort_by(|a, b| a.0.cmp(&b.0));
            promised.dedup_by(|a, b| a.0 == b.0);
            promised.retain(|(_, kind)| *kind != Kind::Absent);
            entries = promised.into();
        }
        let is_asked_for = |(name, kind): &&(BString, Kind)| {
            let is_empty = || self.files.is_empty_folder(&child(folder, name));
            probe.asks_for(*kind, || self.context.is_wanted(probe, name.as_ref(), *kind), is_empty)
        };
        let visible = entries.iter().filter(is_asked_for).filter(|(name, _)| {
            let path = child(folder, name);
            !self.mask.ignores(path.as_ref()) && !self.mask.hides(path.as_ref()) && !self.mask.omits(path.as_ref())
        });
        Some(take(&mut visible.map(|(name, kind)| (name, *kind))))
    }

    /// Its place counts too, because a launcher finds the rest of its program from there.
    fn program(&self, name: &BStr) -> Fact {
        let Some(program) = self.search_path.find(self.files, name) else { return Fact::Absent };
        let mut hasher = Hasher::new("program");
        self.files.portable_content(&program).hash_into(hasher.field(1, &program));
        Fact::Digest(hasher.finish())
    }

    fn above(&self, name: &BStr) -> Fact {
        let mut hasher = None;
        for (height, folder) in self.files.roots.root.ancestors().enumerate().skip(1) {
            let fact = self.files.content(&child(folder.as_os_str().as_encoded_bytes(), name));
            if fact != Fact::Absent {
                fact.hash_into(hasher.get_or_insert_with(|| Hasher::new("above")).field(1, height.to_le_bytes()));
            }
        }
        hasher.map_or(Fact::Absent, |hasher| Fact::Digest(hasher.finish()))
    }
}
