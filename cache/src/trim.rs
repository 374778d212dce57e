//! Measuring and shrinking the store. It is safe while builds run: whatever a build finds missing is a miss.

use std::{
    fs, io,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use foldhash::{HashMap, HashSet};
use rage_model::OrLog;

use crate::{
    Digest, Entry, Shelf, Store, Stored, format,
    index::Index,
    states::{Shelved, State, children, is_older},
};

/// A file that nothing refers to may belong to an entry that is still being written.
const GRACE: Duration = Duration::from_secs(3600);
/// What is remembered about checkouts may take one part in this many of the size limit.
const STATE_SHARE: u64 = 4;
const SHELVES: [Shelf; 7] =
    [Shelf::Entries, Shelf::Index, Shelf::Lineage, Shelf::Evidence, Shelf::Pathsets, Shelf::Blobs, Shelf::Order];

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

impl Store {
    /// Only files with the names that rage gives.
    fn shelf(&self, shelf: Shelf) -> HashMap<Digest, Shelved> {
        let prefixes = children(&self.dir.join(shelf.folder())).filter(|prefix| !prefix.is_symlink());
        let files = prefixes
            .flat_map(|prefix| children(&prefix))
            .filter_map(|file| Some((Digest::parse(file.file_name()?.to_str()?)?, Shelved::at(file)?)));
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
        let states = State::all(self);
        let files = shelves.iter().flat_map(HashMap::values).chain(states.iter().flat_map(|state| &state.files));
        Amount { entries: shelves[0].len(), bytes: files.map(|file| file.size).sum() }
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
            Shelf::Order => format::read::<crate::LearnedEdges>(&file.path).is_some(),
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
        let states = State::all(self);
        let (mut kept, forgotten) = self.split_states(&states, limits);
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
            // A learned order is small, and belongs to no entry.
            let is_stray = part.0 != Shelf::Order && is_older(file.modified, GRACE);
            !folds.contains(part) && (is_empty || evicted.contains(part) || is_stray)
        });
        let freed =
            Amount { entries, bytes: doomed.values().chain(forgotten.iter().copied()).map(|file| file.size).sum() };
        if !dry_run && self.dir.exists() {
            // Entries go first, so that a lookup meanwhile rarely finds one without its content.
            for shelf in SHELVES {
                doomed.iter().filter(|((on, _), _)| *on == shelf).try_for_each(|(_, file)| remove(&file.path))?;
            }
            forgotten.iter().try_for_each(|file| remove(&file.path))?;
            for state in &states {
                state.remove_if_idle();
            }
            self.remove_leftovers();
            self.write_file(&self.dir.join("size"), &kept.encode())?;
        }
        Ok(freed)
    }

    /// How many bytes of the checkouts' states are kept, and the files that are not.
    fn split_states<'a>(&self, states: &'a [State], limits: Limits) -> (u64, Vec<&'a Shelved>) {
        let share = limits.size.map_or(u64::MAX, |size| size / STATE_SHARE);
        let (mut kept, mut forgotten) = (0, Vec::new());
        for state in states {
            let is_abandoned = state.is_abandoned(self, limits.age);
            for file in &state.files {
                if is_abandoned || kept + file.size > share { forgotten.push(file) } else { kept += file.size }
            }
        }
        (kept, forgotten)
    }

    fn remove_leftovers(&self) {
        let dangling = children(&self.dir.join("packages")).filter(|link| link.is_symlink() && !link.exists());
        let temporary = children(&self.scratch()).filter_map(Shelved::at);
        for path in dangling.chain(temporary.filter(|file| is_older(file.modified, 24 * GRACE)).map(|file| file.path)) {
            fs::remove_file(path).or_log("remove a file from the cache");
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
