//! Measuring and shrinking the store. It is safe while builds run: whatever a build finds missing is a miss.

use std::{
    fs, io,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use foldhash::{HashMap, HashSet};
use rage_model::{OrLog, cancel};

use crate::{
    Digest, Entry, Shelf, Store, format,
    index::Index,
    ledger::Count,
    scratch::is_claim,
    shelved::{Shelved, children, is_older},
    states::State,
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
    /// The most disk space to keep, in bytes.
    pub size: Option<u64>,
    /// The longest that an entry may go unused.
    pub age: Option<Duration>,
}

/// What a trim has removed.
#[derive(Debug, Default)]
pub struct Trimmed {
    /// In all.
    pub freed: Amount,
    /// The task and the size of each result that would not fit even if it were the only one.
    pub oversized: Vec<(String, u64)>,
}

impl Store {
    /// Only files with the names that rage gives.
    fn shelf(&self, shelf: Shelf) -> HashMap<Digest, Shelved> {
        let prefixes = children(&self.dir.join(shelf.folder())).filter(|prefix| !prefix.is_symlink());
        let files = prefixes
            .flat_map(|prefix| children(&prefix))
            .take_while(|_| !cancel::is_cancelled())
            .filter_map(|file| Some((Digest::parse(file.file_name()?.to_str()?)?, Shelved::at(file)?)));
        files.collect()
    }

    /// Every entry, most recently used first.
    pub fn list(&self) -> Vec<Listed> {
        let listed = self
            .shelf(Shelf::Entries)
            .into_iter()
            .take_while(|_| !cancel::is_cancelled())
            .map(|(key, file)| Listed { key, entry: format::read(&file.path), used: file.modified });
        let mut listed: Vec<Listed> = listed.collect();
        listed.sort_by_key(|entry| std::cmp::Reverse(entry.used));
        listed
    }

    /// How much the store holds.
    pub fn usage(&self) -> Amount {
        let shelves = SHELVES.map(|shelf| self.shelf(shelf));
        let states = State::all(self);
        let files = shelves.iter().flat_map(HashMap::values).chain(states.iter().flat_map(|state| &state.files));
        Amount { entries: shelves[0].len(), bytes: space_of(files.chain(&self.ledger.scratch.leftovers())) }
    }

    /// The files whose content is not what their names or checksums say.
    pub fn verify(&self) -> Vec<PathBuf> {
        let is_sound = |shelf, key: &Digest, file: &Shelved| match shelf {
            Shelf::Blobs => self.holds(&crate::Blob { digest: *key, size: file.length }),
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

    /// Removes the least recently used entries until the rest is within the limits, and what killed runs have left.
    pub fn trim(&self, limits: Limits, dry_run: bool) -> io::Result<Trimmed> {
        let is_dry = dry_run || !self.dir.exists();
        let mut count = if is_dry { None } else { self.ledger.settle()? };
        self.trim_counting(limits, is_dry, count.as_mut())
    }

    fn trim_counting(&self, limits: Limits, dry_run: bool, count: Option<&mut Count>) -> io::Result<Trimmed> {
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
        let sizes: HashMap<(Shelf, Digest), u64> = doomed.iter().map(|(part, file)| (*part, file.size)).collect();
        let kept_states = kept;
        let mut oversized = Vec::new();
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
            let alone: u64 = parts.iter().filter_map(|part| sizes.get(part)).sum();
            // No eviction would make room for such an entry, so it must not cost the older ones their place.
            let is_oversized = limits.size.is_some_and(|size| kept_states + alone > size);
            oversized.extend(entry.as_ref().filter(|_| is_oversized).map(|entry| (entry.task.clone(), alone)));
            is_full |= (!is_oversized && limits.size.is_some_and(|size| kept + added > size))
                || limits.age.is_some_and(|age| is_older(used, age));
            if is_full || is_oversized || entry.is_none() {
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
        // Content that no entry has, such as a failed task's log, stays only while there is room, the newest first.
        let mut loose =
            Vec::from_iter(doomed.iter().filter(|(part, _)| part.0 == Shelf::Blobs && !evicted.contains(*part)));
        loose.sort_unstable_by_key(|(_, file)| std::cmp::Reverse(file.modified));
        for (part, file) in loose {
            if limits.size.is_some_and(|size| kept + file.size > size) {
                _ = evicted.insert(*part)
            } else {
                kept += file.size
            }
        }
        doomed.retain(|part, file| {
            // A learned order is small, and belongs to no entry.
            let is_stray = part.0 != Shelf::Order && is_older(file.modified, GRACE);
            !folds.contains(part) && (is_empty || evicted.contains(part) || is_stray)
        });
        // A cancelled listing is incomplete, and would take the content of the entries that it missed for strays.
        cancel::check()?;
        let leftovers = self.ledger.scratch.leftovers();
        let freed =
            Amount { entries, bytes: space_of(doomed.values().chain(forgotten.iter().copied()).chain(&leftovers)) };
        if !dry_run {
            // Entries go first, so that a lookup meanwhile rarely finds one without its content.
            for shelf in SHELVES {
                doomed.iter().filter(|((on, _), _)| *on == shelf).try_for_each(|(_, file)| remove(&file.path))?;
            }
            forgotten.into_iter().chain(&leftovers).try_for_each(|file| remove(&file.path))?;
            for state in &states {
                state.remove_if_idle();
            }
            for link in children(&self.dir.join("packages")).filter(|link| link.is_symlink() && !link.exists()) {
                fs::remove_file(link).or_log("remove a file from the cache");
            }
            let left = kept_states + sizes.values().sum::<u64>() - space_of(doomed.values());
            count.map_or(Ok(()), |count| count.set(left))?;
        }
        Ok(Trimmed { freed, oversized })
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

    /// Ends a run's use of the store: counts what it has added, and trims to four fifths of `cap` if the count is past that.
    pub fn limit_size(&self, cap: u64) -> io::Result<Trimmed> {
        let count = (self.written() > 0).then(|| self.ledger.settle()).transpose();
        self.ledger.scratch.release();
        // An interrupted run leaves the trimming to the next.
        let Some(mut count) = count?.flatten().filter(|_| !cancel::is_interrupted()) else {
            return Ok(Trimmed::default());
        };
        // What a killed run stored is not in the count, and an earlier version of rage keeps a count of its own.
        let (leftovers, older_count) = (self.ledger.scratch.leftovers(), self.dir.join("size"));
        if count.bytes.is_none() || older_count.exists() || leftovers.iter().any(|file| is_claim(&file.path)) {
            let measured = self.usage().bytes.saturating_sub(space_of(&leftovers));
            cancel::check()?;
            count.set(measured)?;
            leftovers.iter().map(|file| &file.path).chain([&older_count]).try_for_each(|file| remove(file))?;
        }
        if count.bytes.is_none_or(|bytes| bytes <= cap) {
            return Ok(Trimmed::default());
        }
        self.trim_counting(Limits { size: Some(cap / 5 * 4), age: None }, false, Some(&mut count))
    }
}

fn space_of<'a>(files: impl IntoIterator<Item = &'a Shelved>) -> u64 {
    files.into_iter().map(|file| file.size).sum()
}

fn remove(file: &Path) -> io::Result<()> {
    cancel::check()?;
    fs_err::remove_file(file).or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count_in(store: &Store) -> Option<u64> {
        format::read(&store.dir.join("space"))
    }

    #[test]
    fn the_count_has_what_runs_in_parallel_added() {
        let folder = tempfile::tempdir().unwrap();
        let run = |name: String, is_orderly: bool| {
            let store = Store::new(folder.path());
            store.put_bytes(name.as_bytes()).unwrap();
            // Other commands, such as the install, only drop their store.
            is_orderly.then(|| store.limit_size(u64::MAX).unwrap());
        };
        run("first".into(), true);
        std::thread::scope(|scope| {
            for thread in 0..8 {
                scope.spawn(move || (0..20).for_each(|round| run(format!("{thread} {round}"), round % 2 == 1)));
            }
        });
        let store = Store::new(folder.path());
        assert!(count_in(&store).unwrap() >= store.usage().bytes);
    }

    #[test]
    fn content_that_no_entry_has_is_kept_within_the_limit() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::new(folder.path());
        (0..4).for_each(|byte| _ = store.put_bytes(&[byte; 100_000]).unwrap());
        store.limit_size(300_000).unwrap();
        assert!((200_000..=240_000).contains(&store.usage().bytes));
    }

    #[test]
    fn the_store_is_measured_after_a_killed_run_or_one_of_an_earlier_version() {
        let disturbances: [fn(&Store); 2] =
            [|store| store.ledger.scratch.abandon(), |store| store.write_file(&store.dir.join("size"), b"").unwrap()];
        for disturb in disturbances {
            let folder = tempfile::tempdir().unwrap();
            let [store, uncounted] = [(); 2].map(|()| Store::new(folder.path()));
            store.put_bytes(b"first").and_then(|_| store.limit_size(u64::MAX)).unwrap();
            uncounted.put_bytes(&[0; 100_000]).unwrap();
            disturb(&uncounted);
            store.put_bytes(b"last").and_then(|_| store.limit_size(u64::MAX)).unwrap();
            assert!(count_in(&store) > Some(100_000));
            assert!(!store.dir.join("size").exists() && store.ledger.scratch.leftovers().is_empty());
        }
    }
}
