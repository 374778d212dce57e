//! The state of files, looked up once for all the tasks of a run, with hashes kept from one run to the next.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, Read},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::SeqCst},
    },
};

use bstr::{BStr, BString, ByteSlice};
use dashmap::DashMap;
use parking_lot::Mutex;
use rage_system::fs::Folder;
use serde::{Deserialize, Serialize};

use crate::{
    Blob, Digest, Fact, Item, Kind, Roots, Stat, Stored, Validation,
    installed::{Extent, Installed, PackageRecord, Usage},
    parent,
    read::{hash_file, list, open_regular},
    stat,
};

/// How many remembered paths may go unused in a run before they are forgotten.
const UNUSED_LIMIT: usize = 200_000;
/// How many results may have their usage known. Past this, all is learned afresh.
const USAGE_LIMIT: usize = 20_000;
const SHIM_LIMIT: u64 = 64 << 10;

/// A folder's entries, sorted by name.
pub type Listing = Arc<[(BString, Kind)]>;

#[derive(Clone, Serialize, Deserialize)]
enum Known {
    Content(Digest),
    /// With the hash that leaves out the checkout's path, which pnpm writes into `node_modules/.bin`.
    Shim(Box<[Digest; 2]>),
    Link(BString),
    Listing(Listing),
}

#[derive(Default)]
struct Slot {
    /// The epoch in which `stat` was taken. Zero if it is only remembered.
    epoch: u32,
    stat: Stat,
    known: Option<Known>,
    /// Whether `known` holds for as long as `stat` stays the same.
    settled: bool,
    /// Whether `known` is from an earlier run.
    remembered: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Table {
    pub root: BString,
    paths: Vec<(BString, Stat, Known)>,
    packages: Vec<(BString, PackageRecord)>,
    usages: Vec<(BString, Usage)>,
    /// The strong fingerprints of the results whose runs used no more than that.
    users: BTreeSet<Digest>,
}

impl Stored for Table {
    const KIND: u8 = b'F';
    const VERSION: u8 = 2;

    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        let (root, paths, packages) = postcard::from_bytes(body).ok().filter(|_| version == 1)?;
        Some(Self { root, paths, packages, ..Self::default() })
    }
}

/// Today's files, by portable path.
pub struct Files {
    /// What the paths are relative to.
    pub roots: Roots,
    root: Folder,
    validation: Validation,
    slots: DashMap<BString, Slot, foldhash::fast::RandomState>,
    installed: Installed,
    users: Mutex<BTreeSet<Digest>>,
    epoch: AtomicU32,
    dirty: AtomicBool,
}

impl Files {
    pub(crate) fn new(roots: Roots, validation: Validation, mut table: Table) -> io::Result<Self> {
        if validation == Validation::Hash || table.root != roots.root.as_os_str().as_encoded_bytes() {
            table = Table::default();
        }
        if table.users.len() > USAGE_LIMIT {
            (table.usages, table.users) = Default::default();
        }
        let slots = DashMap::with_capacity_and_hasher(table.paths.len() * 3 / 2, <_>::default());
        for (path, stat, known) in table.paths {
            slots.insert(path, Slot { epoch: 0, stat, known: Some(known), settled: true, remembered: true });
        }
        Ok(Self {
            root: Folder::open(&roots.root)?,
            installed: Installed::new(table.packages, table.usages, roots.clone(), validation),
            users: Mutex::new(table.users),
            roots,
            validation,
            slots,
            epoch: AtomicU32::new(1),
            dirty: AtomicBool::new(false),
        })
    }

    /// Today's files, with nothing known from earlier runs.
    pub fn unremembered(roots: Roots) -> io::Result<Self> {
        Self::new(roots, Validation::default(), Table::default())
    }

    /// What is worth remembering, if anything was learned.
    pub(crate) fn to_table(&self) -> Option<Table> {
        if !(self.dirty.swap(false, SeqCst) | self.installed.dirty.swap(false, SeqCst)) {
            return None;
        }
        let keep_unused = self.slots.iter().filter(|slot| slot.epoch == 0).count() < UNUSED_LIMIT;
        let kept = self.slots.iter().filter(|slot| slot.settled && (keep_unused || slot.epoch != 0));
        Some(Table {
            root: self.roots.root.as_os_str().as_encoded_bytes().into(),
            paths: kept.filter_map(|slot| Some((slot.key().clone(), slot.stat, slot.known.clone()?))).collect(),
            packages: self.installed.records(),
            // Before the usages, which must cover them.
            users: self.users.lock().clone(),
            usages: self.installed.usages(),
        })
    }

    /// Any file may have changed, except in installed packages.
    pub fn forget_all(&self) {
        self.epoch.fetch_add(1, SeqCst);
    }

    /// From now on, uses only hashes that this run has taken itself.
    pub fn doubt_remembered(&self) {
        self.installed.doubts.store(true, SeqCst);
    }

    /// Whether [`Self::doubt_remembered`] has been called.
    pub fn doubts_remembered(&self) -> bool {
        self.installed.doubts.load(SeqCst)
    }

    /// Installed packages may have changed.
    pub fn forget_installed(&self) {
        self.installed.forget();
    }

    /// This path has changed, and so has its folder.
    pub fn forget(&self, path: &[u8]) {
        for path in [Some(path.as_bstr()), parent(path)].into_iter().flatten() {
            if let Some(mut slot) = self.slots.get_mut(path) {
                slot.epoch = u32::MAX;
            }
        }
        if let Some(package) = crate::installed_package(path) {
            self.installed.forget_one(package);
        }
    }

    pub(crate) fn epoch(&self) -> u32 {
        self.epoch.load(SeqCst)
    }

    /// A path's metadata, as last seen in this run.
    pub fn stat(&self, path: &[u8]) -> Stat {
        self.look(path, false, |slot| slot.stat)
    }

    /// A path's metadata now.
    pub fn fresh_stat(&self, path: &[u8]) -> Stat {
        self.look(path, true, |slot| slot.stat)
    }

    /// The same, without taking up room for the path.
    pub fn passing_stat(&self, path: &[u8]) -> Stat {
        match path {
            [b'~'] | [b'~', b'/', ..] => self.root.stat(self.roots.absolute(path).as_os_str().as_encoded_bytes()),
            _ => self.root.stat(path),
        }
    }

    fn look<T>(&self, path: &[u8], fresh: bool, read: impl FnOnce(&Slot) -> T) -> T {
        let epoch = self.epoch();
        // The entry stays locked across the call, so that an old answer cannot overwrite a `forget`.
        let mut slot =
            self.slots.get_mut(BStr::new(path)).unwrap_or_else(|| self.slots.entry(path.into()).or_default());
        if fresh || slot.epoch != epoch {
            let stat = self.passing_stat(path);
            if !slot.settled || self.validation.compared_part(slot.stat) != self.validation.compared_part(stat) {
                (slot.known, slot.settled) = (None, false);
            }
            (slot.stat, slot.epoch) = (stat, epoch);
        }
        if slot.remembered && self.doubts_remembered() {
            (slot.known, slot.settled, slot.remembered) = (None, false, false);
        }
        read(&slot)
    }

    /// What a path holds, learning it if need be. `None` if it cannot be read, or is changing.
    fn known(&self, path: &[u8], want: impl Fn(Kind) -> bool) -> (Stat, Option<Known>) {
        let (stat, known) =
            self.look(path, false, |slot| (slot.stat, want(slot.stat.kind).then(|| slot.known.clone())));
        let Some(None) = known else { return (stat, known.flatten()) };
        let absolute = self.roots.absolute(path);
        let before = stat::now();
        let learned = match stat.kind {
            Kind::File => self.hash(path, &absolute, &stat).ok(),
            Kind::Link => std::fs::read_link(&absolute)
                .ok()
                .map(|to| Known::Link(to.into_os_string().into_encoded_bytes().into())),
            Kind::Dir => list(&absolute).ok().map(|entries| Known::Listing(entries.into())),
            Kind::Absent | Kind::Special => None,
        };
        // A change since `stat` gives a later ctime, so what is kept here is never served under the new one.
        if let Some(mut slot) =
            self.slots.get_mut(BStr::new(path)).filter(|slot| slot.stat == stat && learned.is_some())
        {
            (slot.known, slot.settled, slot.remembered) = (learned.clone(), stat.is_settled(before), false);
            self.dirty.fetch_or(slot.settled, SeqCst);
        }
        (stat, learned)
    }

    fn hash(&self, path: &[u8], absolute: &Path, stat: &Stat) -> io::Result<Known> {
        if stat.size > SHIM_LIMIT || !parent(path).is_some_and(|folder| folder.ends_with(b"node_modules/.bin")) {
            return hash_file(absolute, stat.size).map(Known::Content);
        }
        let mut text = Vec::new();
        open_regular(absolute, stat.size)?.read_to_end(&mut text)?;
        let portable = text.replace(self.roots.root.as_os_str().as_encoded_bytes(), "\0");
        Ok(Known::Shim(Box::new([Digest::of(&text), Digest::of(&portable)])))
    }

    /// What stands at a path, with a file's content.
    pub fn content(&self, path: &[u8]) -> Fact {
        self.content_by(path, 0)
    }

    /// The same, but alike in every checkout for a launcher in `node_modules/.bin`.
    pub fn portable_content(&self, path: &[u8]) -> Fact {
        self.content_by(path, 1)
    }

    fn content_by(&self, path: &[u8], shim_digest: usize) -> Fact {
        match self.known(path, |kind| matches!(kind, Kind::File | Kind::Link)) {
            (stat, Some(Known::Content(digest))) => Fact::Content { digest, executable: stat.is_executable() },
            (stat, Some(Known::Shim(both))) => {
                Fact::Content { digest: both[shim_digest], executable: stat.is_executable() }
            }
            (_, Some(Known::Link(target))) => Fact::Link(target),
            (stat, _) => stat.kind_fact(),
        }
    }

    /// What stands at a path, without a file's content.
    pub fn kind(&self, path: &[u8]) -> Fact {
        match self.known(path, |kind| kind == Kind::Link) {
            (_, Some(Known::Link(target))) => Fact::Link(target),
            (stat, _) => stat.kind_fact(),
        }
    }

    /// The digest of an installed package, checked once a run.
    pub fn package(&self, folder: &[u8]) -> Fact {
        self.package_since(folder, i64::MIN)
    }

    /// A package's digest, checked again if that was not done after the time `changed`.
    pub fn package_since(&self, folder: &[u8], changed: i64) -> Fact {
        if self.stat(folder).kind == Kind::Dir { self.installed.digest(folder, changed) } else { self.kind(folder) }
    }

    /// A package's digest by [`Extent::Used`].
    pub fn package_as_used(&self, folder: &[u8]) -> Fact {
        if self.stat(folder).kind == Kind::Dir { self.installed.digest_as_used(folder) } else { self.kind(folder) }
    }

    /// Checks several packages at once, so that their digests need not be found one after another.
    pub fn check_packages<'a>(&self, folders: impl Iterator<Item = &'a BString>, extent: Extent) {
        self.installed.check_all(folders, extent, |folder| self.stat(folder).kind == Kind::Dir);
    }

    /// Remembers all that a result's run found in each installed package, by relative path.
    pub fn add_usage(&self, result: Digest, used: &BTreeMap<BString, Vec<BString>>) {
        for (package, paths) in used {
            self.installed.add_usage(package, paths);
        }
        self.dirty.fetch_or(self.users.lock().insert(result), SeqCst);
    }

    /// Whether [`Self::add_usage`] has been told of a result.
    pub fn knows_usage(&self, result: &Digest) -> bool {
        self.users.lock().contains(result)
    }

    /// What stands at a path, as an output. `None` if it cannot be stored: a pipe, or a file that cannot be read.
    pub fn item(&self, path: &[u8]) -> Option<Item> {
        let stat = self.stat(path);
        match self.content(path) {
            Fact::Content { digest, .. } => {
                Some(Item::File { blob: Blob { digest, size: stat.size }, mode: stat.mode })
            }
            Fact::Dir => Some(Item::Dir { mode: stat.mode }),
            Fact::Link(target) => Some(Item::Link(target)),
            Fact::Absent => Some(Item::Absent),
            _ => None,
        }
    }

    /// A folder's entries. `None` if it is no folder, or cannot be read.
    pub fn listing(&self, path: &[u8]) -> Option<Listing> {
        match self.known(path, |kind| kind == Kind::Dir) {
            (_, Some(Known::Listing(entries))) => Some(entries),
            _ => None,
        }
    }

    /// Whether a path is a folder with nothing in it.
    pub fn is_empty_folder(&self, path: &[u8]) -> bool {
        self.listing(path).is_some_and(|entries| entries.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::released::{digest, opens_as};

    #[test]
    fn a_released_table_opens() {
        let stat = Stat { kind: Kind::File, mode: 0o644, size: 1, inode: 2, mtime: 3, ctime: 4 };
        let kinds = [Kind::Absent, Kind::File, Kind::Dir, Kind::Link, Kind::Special];
        let known = [
            Known::Content(digest(1)),
            Known::Shim(Box::new([digest(2), digest(3)])),
            Known::Link("target".into()),
            Known::Listing(kinds.map(|kind| ("name".into(), kind)).into()),
        ];
        let package = PackageRecord { paths: "\0index.js".into(), stats: digest(4), content: digest(5) };
        let table = Table {
            root: "/repo".into(),
            paths: known.map(|known| ("path".into(), stat, known)).into(),
            packages: vec![("node_modules/a".into(), package)],
            ..Table::default()
        };
        opens_as("files", &table);
    }
}
