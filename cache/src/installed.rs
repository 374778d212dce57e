//! One digest for each installed package, shared by every task that loads anything from it.
//!
//! Tasks use few of a package's files. For a result whose run was traced in this checkout, it is enough that those are
//! as they were when the package last had that digest.

use std::{
    collections::BTreeSet,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use bstr::{BStr, BString, ByteSlice};
use dashmap::DashMap;
use parking_lot::Mutex;
use rage_model::is_left_in_package;
use rage_system::fs::Folder;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{
    Digest, Fact, Hasher, Kind, Roots, Stat, Validation, child, os_path,
    read::{hash_file, list},
    stat,
};

const NODE_MODULES: &[u8] = b"node_modules";
/// Fewer `stat` calls than this are not worth sharing with another thread.
const BATCH: usize = 128;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PackageRecord {
    /// Every path in the package, its own empty one first, separated by NUL.
    pub paths: BString,
    /// Covers the metadata of those paths. A folder's changes when its entries do.
    pub stats: Digest,
    pub content: Digest,
}

/// What the tasks of a checkout have used of one package.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Usage {
    /// In order, separated by NUL. It only grows. The package's own empty path is always among them, and a path that
    /// was missed is covered by its folder.
    pub paths: BString,
    /// A hash of their metadata, and the package's digest at that time.
    pub seen: Option<(Digest, Digest)>,
}

/// How much of a package is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Every path.
    Whole,
    /// Only what tasks have used. The digest is then of use only to a result that [`crate::Files::knows_usage`] of.
    Used,
}

#[derive(Default)]
struct Package {
    record: Option<PackageRecord>,
    usage: Usage,
    /// What this run found by [`Extent::Used`].
    checked_as_used: Option<Digest>,
    /// What this run found, and when it began to look.
    checked: Option<(Digest, i64)>,
    /// Whether the record is from an earlier run.
    remembered: bool,
}

impl Package {
    fn forget(&mut self) {
        (self.checked, self.checked_as_used) = (None, None);
    }
}

pub(crate) struct Installed {
    packages: DashMap<BString, Arc<Mutex<Package>>, foldhash::fast::RandomState>,
    roots: Roots,
    validation: Validation,
    /// Whether a record has changed since the records were last saved.
    pub dirty: AtomicBool,
    /// Whether what earlier runs found is to be found again.
    pub doubts: AtomicBool,
}

impl Installed {
    pub fn new(
        records: Vec<(BString, PackageRecord)>,
        usages: Vec<(BString, Usage)>,
        roots: Roots,
        validation: Validation,
    ) -> Self {
        let package =
            |record| Arc::new(Mutex::new(Package { record: Some(record), remembered: true, ..Package::default() }));
        let packages = records.into_iter().map(|(path, record)| (path, package(record))).collect();
        let installed =
            Self { packages, roots, validation, dirty: AtomicBool::new(false), doubts: AtomicBool::new(false) };
        for (folder, usage) in usages {
            installed.get(&folder).lock().usage = usage;
        }
        installed
    }

    pub fn records(&self) -> Vec<(BString, PackageRecord)> {
        self.packages.iter().filter_map(|entry| Some((entry.key().clone(), entry.lock().record.clone()?))).collect()
    }

    pub fn usages(&self) -> Vec<(BString, Usage)> {
        self.packages.iter().map(|entry| (entry.key().clone(), entry.lock().usage.clone())).collect()
    }

    /// Adds paths, relative to the package, to those that have been used.
    pub fn add_usage(&self, folder: &[u8], paths: &[BString]) {
        let package = self.get(folder);
        let package = &mut *package.lock();
        let mut all: BTreeSet<&[u8]> = package.usage.paths.split_str("\0").collect();
        let known = all.len();
        all.extend(paths.iter().map(|path| path.as_slice()));
        if all.len() > known {
            (package.usage, package.checked_as_used) =
                (Usage { paths: bstr::join("\0", all).into(), seen: None }, None);
        }
    }

    pub fn forget(&self) {
        for package in &self.packages {
            package.lock().forget();
        }
    }

    pub fn forget_one(&self, folder: &BStr) {
        self.get(folder).lock().forget();
    }

    fn get(&self, folder: &[u8]) -> Arc<Mutex<Package>> {
        let known = self.packages.get(BStr::new(folder)).map(|package| package.clone());
        known.unwrap_or_else(|| self.packages.entry(folder.into()).or_default().clone())
    }

    /// Checks those of the folders that this run has not checked yet, in parallel.
    pub fn check_all<'a>(
        &self,
        folders: impl Iterator<Item = &'a BString>,
        extent: Extent,
        is_folder: impl Fn(&[u8]) -> bool + Sync,
    ) {
        let is_due = |package: &Package| match extent {
            Extent::Whole => package.checked.is_none() || self.is_doubted(package),
            Extent::Used => package.checked_as_used.is_none(),
        };
        let packages = folders.map(|folder| (folder, self.get(folder)));
        let due: Vec<_> = packages.filter(|(_, package)| package.try_lock().is_some_and(|it| is_due(&it))).collect();
        // A thread of the pool must never wait for a lock, because it may have suspended the holder's work.
        due.par_iter().filter(|(folder, _)| is_folder(folder)).for_each(|(folder, package)| {
            if let Some(mut package) = package.try_lock().filter(|package| is_due(package)) {
                match extent {
                    Extent::Whole => self.check(folder, &mut package),
                    Extent::Used => self.check_used(folder, &mut package),
                };
            }
        });
    }

    /// A package's digest, checked again if that was not done after the time `changed`.
    pub fn digest(&self, folder: &[u8], changed: i64) -> Fact {
        self.check_since(folder, &mut self.get(folder).lock(), changed)
    }

    /// A package's digest by [`Extent::Used`].
    pub fn digest_as_used(&self, folder: &[u8]) -> Fact {
        self.check_used(folder, &mut self.get(folder).lock())
    }

    fn check_used(&self, folder: &[u8], package: &mut Package) -> Fact {
        if let Some(digest) = package.checked_as_used {
            return Fact::Digest(digest);
        }
        let began = stat::now();
        let Ok(handle) = Folder::open(&self.roots.absolute(folder)) else { return Fact::Dir };
        let stats = stat_all(&handle, &package.usage.paths);
        let now = self.hash_stats(stats.iter().copied());
        let digest = match package.usage.seen {
            Some((then, digest)) if then == now => digest,
            _ => {
                let changed = stats.iter().map(|stat| stat.ctime).max().unwrap_or(began);
                let Fact::Digest(digest) = self.check_since(folder, package, changed) else { return Fact::Dir };
                let is_settled = |stat: &Stat| stat.kind == Kind::Absent || stat.is_settled(began);
                package.usage.seen = stats.iter().all(is_settled).then_some((now, digest));
                self.dirty.store(true, SeqCst);
                digest
            }
        };
        Fact::Digest(*package.checked_as_used.insert(digest))
    }

    fn check_since(&self, folder: &[u8], package: &mut Package, changed: i64) -> Fact {
        let is_current =
            |(_, at): &(Digest, i64)| Stat { ctime: changed, mtime: changed, ..Stat::default() }.is_settled(*at);
        if let Some((digest, _)) = package.checked.filter(|it| is_current(it) && !self.is_doubted(package)) {
            return Fact::Digest(digest);
        }
        self.check(folder, package)
    }

    fn is_doubted(&self, package: &Package) -> bool {
        package.remembered && self.doubts.load(SeqCst)
    }

    fn check(&self, folder: &[u8], package: &mut Package) -> Fact {
        if self.is_doubted(package) {
            *package =
                Package { usage: Usage { seen: None, ..std::mem::take(&mut package.usage) }, ..Package::default() };
        }
        let absolute = self.roots.absolute(folder);
        let began = stat::now();
        let Ok(handle) = Folder::open(&absolute) else { return Fact::Dir };
        let unchanged =
            package.record.as_ref().filter(|it| self.hash_stats(stat_all(&handle, &it.paths).into_iter()) == it.stats);
        let digest = unchanged.map(|record| record.content).unwrap_or_else(|| {
            let mut found = Vec::new();
            collect(&absolute, &handle, BString::default(), &mut found);
            let record = PackageRecord {
                paths: bstr::join("\0", found.iter().map(|(path, _)| path)).into(),
                stats: self.hash_stats(found.iter().map(|(_, stat)| *stat)),
                content: hash_contents(&absolute, &found),
            };
            let digest = record.content;
            package.record = found.iter().all(|(_, stat)| stat.is_settled(began)).then_some(record);
            package.remembered = false;
            self.dirty.store(true, SeqCst);
            digest
        });
        package.checked = Some((digest, began));
        Fact::Digest(digest)
    }

    fn hash_stats(&self, stats: impl Iterator<Item = Stat>) -> Digest {
        let mut hasher = Hasher::new("stats");
        for stat in stats.map(|stat| self.validation.compared_part(stat)) {
            let words = [stat.size, stat.inode, stat.mtime as u64, stat.ctime as u64, stat.mode.into()];
            hasher.field(stat.kind as u8, words.map(u64::to_le_bytes).as_flattened());
        }
        hasher.finish()
    }
}

/// The metadata of paths in a folder, which are separated by NUL.
fn stat_all(folder: &Folder, paths: &BString) -> Vec<Stat> {
    let paths: Vec<&[u8]> = paths.split_str("\0").collect();
    paths.par_iter().with_min_len(BATCH).map(|path| folder.stat(path)).collect()
}

fn collect(top: &Path, handle: &Folder, path: BString, found: &mut Vec<(BString, Stat)>) {
    let stat = handle.stat(&path);
    found.push((path.clone(), stat));
    if stat.kind == Kind::Dir {
        // Packages nested in this one have digests of their own.
        let entries = list(&top.join(os_path(&path))).unwrap_or_default();
        for (name, _) in entries.iter().filter(|(name, _)| name != NODE_MODULES && !is_left_in_package(name)) {
            collect(top, handle, child(&path, name), found);
        }
    }
}

fn hash_contents(top: &Path, found: &[(BString, Stat)]) -> Digest {
    let facts = found.par_iter().with_min_len(BATCH / 8).map(|(path, stat)| {
        let file = top.join(os_path(path));
        let fact = match stat.kind {
            Kind::File => {
                hash_file(&file, stat.size).map(|digest| Fact::Content { digest, executable: stat.is_executable() })
            }
            Kind::Link => {
                std::fs::read_link(&file).map(|target| Fact::Link(target.as_os_str().as_encoded_bytes().into()))
            }
            _ => Ok(stat.kind_fact()),
        };
        (path, fact.unwrap_or_else(|_| stat.kind_fact()))
    });
    let mut hasher = Hasher::new("package");
    for (path, fact) in facts.collect::<Vec<_>>() {
        fact.hash_into(hasher.field(1, path));
    }
    hasher.finish()
}
