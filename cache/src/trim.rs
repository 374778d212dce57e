//! Measuring and shrinking the store. It is safe while builds run: whatever a build finds missing is a miss.

use std::{
    fs, io,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use foldhash::{HashMap, HashSet};

use crate::{Digest, Entry, Shelf, Store, Stored, format, index::Index};

/// A file that nothing refers to may belong to an entry that is still being written.
const GRACE: Duration = Duration::from_secs(3600);
const CHECKOUT_AGE: Duration = Duration::from_secs(90 * 24 * 3600);
const SHELVES: [Shelf; 6] =
    [Shelf::Entries, Shelf::Index, Shelf::Lineage, Shelf::Evidence, Shelf::Pathsets, Shelf::Blobs];

struct Shelved {
    path: PathBuf,
    size: u64,
    modified: SystemTime,
}

/// An entry in the store.
pub struct Listed {
    /// Its strong fingerprint.
    pub key: Digest,
    /// `None` if it is damaged.
    pub entry: Option<Entry>,
    /// When it was last stored or used.
    pub used: SystemTime,
}

/// How much there is of something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Amount {
    pub entries: usize,
    pub bytes: u64,
}

/// What to trim down to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    /// The most bytes to keep.
    pub size: Option<u64>,
    /// The longest that an entry may go unused.
    pub age: Option<Duration>,
}

impl Stored for u64 {
    const KIND: u8 = b'U';
}

fn children(folder: &Path) -> impl Iterator<Item = fs::DirEntry> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten()
}

fn is_older(time: SystemTime, age: Duration) -> bool {
    time.elapsed().is_ok_and(|elapsed| elapsed > age)
}

impl Store {
    /// Only files with the names that rage gives.
    fn shelf(&self, shelf: Shelf) -> HashMap<Digest, Shelved> {
        let prefixes = children(&self.dir.join(shelf.folder()))
            .filter(|prefix| prefix.file_type().is_ok_and(|kind| kind.is_dir()));
        let files = prefixes.flat_map(|prefix| children(&prefix.path())).filter_map(|file| {
            let key = Digest::parse(file.file_name().to_str()?)?;
            let metadata = file.metadata().ok()?;
            Some((key, Shelved { path: file.path(), size: metadata.len(), modified: metadata.modified().ok()? }))
        });
        files.collect()
    }

    /// Every entry, most recently used first.
    pub fn list(&self) -> Vec<Listed> {
        let listed = self.shelf(Shelf::Entries).into_iter().map(|(key, file)| Listed {
            key,
            entry: format::read(&file.path),
            used: file.modified,
        });
        let mut listed: Vec<Listed> = listed.collect();
        listed.sort_by_key(|entry| std::cmp::Reverse(entry.used));
        listed
    }

    /// How much the store holds.
    pub fn usage(&self) -> Amount {
        let shelves = SHELVES.map(|shelf| self.shelf(shelf));
        Amount {
            entries: shelves[0].len(),
            bytes: shelves.iter().flat_map(HashMap::values).map(|file| file.size).sum(),
        }
    }

    /// The files whose content is not what their names or checksums say.
    pub fn verify(&self) -> Vec<PathBuf> {
        let is_sound = |shelf, key: &Digest, file: &Shelved| match shelf {
            Shelf::Blobs => self.holds(&crate::Blob { digest: *key, size: file.size }),
            Shelf::Pathsets => self.pathset(key).is_some(),
            Shelf::Entries => format::read::<Entry>(&file.path).is_some(),
            Shelf::Evidence => format::read::<crate::Evidence>(&file.path).is_some(),
            Shelf::Index => format::read::<Index>(&file.path).is_some(),
            Shelf::Lineage => format::read::<Digest>(&file.path).is_some(),
        };
        let damaged = SHELVES
            .into_iter()
            .flat_map(|shelf| self.shelf(shelf).into_iter().filter(move |(key, file)| !is_sound(shelf, key, file)));
        damaged.map(|(_, file)| file.path).filter(|path| path.exists()).collect()
    }

    /// Removes the least recently used entries until the rest is within the limits, and says how much that was.
    pub fn trim(&self, limits: Limits, dry_run: bool) -> io::Result<Amount> {
        let mut doomed: HashMap<(Shelf, Digest), Shelved> = SHELVES
            .into_iter()
            .flat_map(|shelf| self.shelf(shelf).into_iter().map(move |(key, file)| ((shelf, key), file)))
            .collect();
        let mut lineages = HashMap::<Digest, Vec<Digest>>::default();
        for ((_, key), file) in doomed.iter().filter(|((shelf, _), _)| *shelf == Shelf::Lineage) {
            if let Some(strong) = format::read(&file.path) {
                lineages.entry(strong).or_default().push(*key);
            }
        }
        let mut kept = 0;
        let mut is_full = false;
        let mut evicted = HashSet::default();
        let mut entries = 0;
        let mut referenced = HashSet::default();
        for Listed { key, entry, used } in self.list() {
            let mut parts: HashSet<(Shelf, Digest)> =
                [(Shelf::Entries, key), (Shelf::Evidence, key)].into_iter().collect();
            parts.extend(lineages.remove(&key).into_iter().flatten().map(|lineage| (Shelf::Lineage, lineage)));
            parts.extend(entry.iter().flat_map(|entry| [(Shelf::Pathsets, entry.pathset), (Shelf::Index, entry.weak)]));
            parts.extend(entry.iter().flat_map(Entry::blobs).map(|blob| (Shelf::Blobs, blob.digest)));
            let added: u64 = parts.iter().filter_map(|part| doomed.get(part)).map(|file| file.size).sum();
            is_full |= limits.size.is_some_and(|size| kept + added > size)
                || limits.age.is_some_and(|age| is_older(used, age));
            if is_full || entry.is_none() {
                entries += 1;
                evicted.extend(parts);
            } else {
                kept += added;
                for part in &parts {
                    doomed.remove(part);
                }
                referenced.extend(parts);
            }
        }
        // A second-level index, and a fold, belong to no one entry.
        let mut folds = HashSet::default();
        for (key, file) in self.shelf(Shelf::Index) {
            if let Some(index) = format::read::<Index>(&file.path)
                .filter(|index| index.pathsets.iter().any(|id| referenced.contains(&(Shelf::Pathsets, *id))))
            {
                folds.extend(index.fold.map(|fold| (Shelf::Pathsets, fold)).into_iter().chain([(Shelf::Index, key)]));
            }
        }
        let is_empty = limits.size == Some(0);
        doomed.retain(|part, file| {
            !folds.contains(part) && (is_empty || evicted.contains(part) || is_older(file.modified, GRACE))
        });
        let freed = Amount { entries, bytes: doomed.values().map(|file| file.size).sum() };
        if !dry_run && self.dir.exists() {
            // Entries go first, so that a lookup meanwhile rarely finds one without its content.
            for shelf in SHELVES {
                doomed.iter().filter(|((on, _), _)| *on == shelf).try_for_each(|(_, file)| remove(&file.path))?;
            }
            self.remove_leftovers();
            self.write_file(&self.dir.join("size"), &kept.encode())?;
        }
        Ok(freed)
    }

    fn remove_leftovers(&self) {
        let is_stale = |path: &Path, age| {
            path.symlink_metadata().and_then(|it| it.modified()).is_ok_and(|time| is_older(time, age))
        };
        let dangling = children(&self.dir.join("packages"))
            .map(|link| link.path())
            .filter(|link| link.is_symlink() && !link.exists());
        let temporary = children(&self.scratch()).map(|file| file.path()).filter(|path| is_stale(path, 24 * GRACE));
        for path in dangling.chain(temporary) {
            _ = fs::remove_file(path);
        }
        for checkout in children(&self.dir.join("checkouts")).map(|checkout| checkout.path()) {
            let is_idle = is_stale(&checkout, CHECKOUT_AGE) && is_stale(&checkout.join("tasks"), CHECKOUT_AGE);
            if is_idle && children(&checkout.join("aside")).next().is_none() {
                let _ = fs::remove_dir_all(checkout);
            }
        }
    }

    /// Counts what a run has added, and trims to four fifths of `cap` once the count passes it.
    pub fn limit_size(&self, cap: u64, added: u64) -> io::Result<()> {
        let file = self.dir.join("size");
        match format::read::<u64>(&file).map_or_else(|| self.usage().bytes, |size| size + added) {
            size if size > cap => self.trim(Limits { size: Some(cap / 5 * 4), age: None }, false).map(drop),
            size => self.write_file(&file, &size.encode()),
        }
    }
}

fn remove(file: &Path) -> io::Result<()> {
    fs_err::remove_file(file).or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
