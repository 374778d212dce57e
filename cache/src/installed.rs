//! One digest for each installed package, shared by every task that loads anything from it.

use std::{
    os::unix::ffi::OsStrExt,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use bstr::{BStr, BString, ByteSlice};
use dashmap::DashMap;
use parking_lot::Mutex;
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

#[derive(Default)]
struct Package {
    record: Option<PackageRecord>,
    /// What this run found, and when it began to look.
    checked: Option<(Digest, i64)>,
    /// Whether the record is from an earlier run.
    remembered: bool,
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
    pub fn new(records: Vec<(BString, PackageRecord)>, roots: Roots, validation: Validation) -> Self {
        let package = |record| Arc::new(Mutex::new(Package { record: Some(record), checked: None, remembered: true }));
        let packages = records.into_iter().map(|(path, record)| (path, package(record))).collect();
        Self { packages, roots, validation, dirty: AtomicBool::new(false), doubts: AtomicBool::new(false) }
    }

    pub fn records(&self) -> Vec<(BString, PackageRecord)> {
        self.packages.iter().filter_map(|entry| Some((entry.key().clone(), entry.lock().record.clone()?))).collect()
    }

    pub fn forget(&self) {
        for package in &self.packages {
            package.lock().checked = None;
        }
    }

    pub fn forget_one(&self, folder: &BStr) {
        self.get(folder).lock().checked = None;
    }

    fn get(&self, folder: &[u8]) -> Arc<Mutex<Package>> {
        let known = self.packages.get(BStr::new(folder)).map(|package| package.clone());
        known.unwrap_or_else(|| self.packages.entry(folder.into()).or_default().clone())
    }

    /// Checks those of the folders that this run has not checked yet, in parallel.
    pub fn check_all<'a>(&self, folders: impl Iterator<Item = &'a BString>, is_folder: impl Fn(&[u8]) -> bool + Sync) {
        let is_due = |package: &Package| package.checked.is_none() || self.is_doubted(package);
        let packages = folders.map(|folder| (folder, self.get(folder)));
        let due: Vec<_> = packages.filter(|(_, package)| package.try_lock().is_some_and(|it| is_due(&it))).collect();
        // A thread of the pool must never wait for a lock, because it may have suspended the holder's work.
        due.par_iter().filter(|(folder, _)| is_folder(folder)).for_each(|(folder, package)| {
            if let Some(mut package) = package.try_lock().filter(|package| is_due(package)) {
                self.check(folder, &mut package);
            }
        });
    }

    /// A package's digest, checked again if that was not done after the time `changed`.
    pub fn digest(&self, folder: &[u8], changed: i64) -> Fact {
        let package = self.get(folder);
        let mut package = package.lock();
        let is_current =
            |(_, at): &(Digest, i64)| Stat { ctime: changed, mtime: changed, ..Stat::default() }.is_settled(*at);
        if let Some((digest, _)) = package.checked.filter(|it| is_current(it) && !self.is_doubted(&package)) {
            return Fact::Digest(digest);
        }
        self.check(folder, &mut package)
    }

    fn is_doubted(&self, package: &Package) -> bool {
        package.remembered && self.doubts.load(SeqCst)
    }

    fn check(&self, folder: &[u8], package: &mut Package) -> Fact {
        if self.is_doubted(package) {
            *package = Package::default();
        }
        let absolute = self.roots.absolute(folder);
        let began = stat::now();
        let Ok(handle) = std::fs::File::open(&absolute) else { return Fact::Dir };
        let unchanged = package.record.as_ref().filter(|record| {
            let paths: Vec<&[u8]> = record.paths.split_str("\0").collect();
            let stats: Vec<Stat> = paths.par_iter().with_min_len(BATCH).map(|path| Stat::at(&handle, path)).collect();
            self.hash_stats(stats.into_iter()) == record.stats
        });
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

fn collect(top: &Path, handle: &std::fs::File, path: BString, found: &mut Vec<(BString, Stat)>) {
    let stat = Stat::at(handle, &path);
    found.push((path.clone(), stat));
    if stat.kind == Kind::Dir {
        // Packages nested in this one have digests of their own.
        for (name, _) in
            list(&top.join(os_path(&path))).unwrap_or_default().iter().filter(|(name, _)| name != NODE_MODULES)
        {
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
            Kind::Link => std::fs::read_link(&file).map(|target| Fact::Link(target.as_os_str().as_bytes().into())),
            _ => Ok(Fact::of_kind(stat)),
        };
        (path, fact.unwrap_or_else(|_| Fact::of_kind(stat)))
    });
    let mut hasher = Hasher::new("package");
    for (path, fact) in facts.collect::<Vec<_>>() {
        fact.hash_into(hasher.field(1, path));
    }
    hasher.finish()
}
