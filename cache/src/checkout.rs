//! What rage remembers about one checkout: the hashes of its files, and which of them each task made.
//!
//! It is kept in the cache, so that nothing appears in the user's tree. If it is lost, outputs count as the user's
//! files until a task writes them again.

use std::{
    cmp::Reverse,
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use bstr::BString;
use rage_model::{OrLog, cancel};
use rage_system::fs::{birth_of, is_on_overlay};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::{Digest, Files, Hasher, Output, Roots, Stat, Store, Stored, Validation, format};

/// How many of a task's lists of arguments always keep their records, and how many may.
const RECENT_VARIANTS: usize = 4;
const VARIANT_LIMIT: usize = 32;

/// The entry that a task last gave in this checkout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct LastResult {
    pub weak: Digest,
    pub pathset: Digest,
    pub strong: Digest,
}

/// One task's past in this checkout.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TaskRecord {
    /// The task's id.
    pub task: String,
    /// What it left. During a restore a path stands twice, so that either content is known to be the task's.
    pub outputs: Vec<Output>,
    /// Its last entry.
    pub last: Option<LastResult>,
    /// Files that it has written at some time, and that are not its own. They are hashed before it runs.
    pub edits: Vec<BString>,
    /// How long its last run took.
    pub milliseconds: u64,
}

impl Stored for TaskRecord {
    const KIND: u8 = b'T';
}

/// Keeps other rage processes from a task until it is dropped.
pub struct TaskLock {
    file: Option<File>,
}

/// The state of one checkout.
#[derive(Clone)]
pub struct Checkout {
    store: Store,
    /// The folder in the cache that holds it.
    pub dir: PathBuf,
}

impl Checkout {
    /// The state of the checkout at `root`. It follows the folder when that is moved.
    pub fn new(store: &Store, root: &Path) -> io::Result<Self> {
        let mut id = Hasher::new("checkout");
        let inode = fs_err::metadata(root).map(|_| Stat::of(root).inode)?.to_le_bytes();
        match birth_of(root) {
            // Neither its inode nor its birth outlasts a first write, or the container.
            _ if is_on_overlay(root) => id.field(3, root.as_os_str().as_encoded_bytes()),
            Some(birth) if birth.subsec_nanos() != 0 => id.field(1, inode).field(2, birth.as_nanos().to_le_bytes()),
            _ => id.field(1, inode).field(3, root.as_os_str().as_encoded_bytes()),
        };
        Ok(Self { store: store.clone(), dir: store.dir.join("checkouts").join(&id.finish().to_string()[..32]) })
    }

    /// Today's files, with the hashes that earlier runs took.
    pub fn files(&self, roots: Roots, validation: Validation) -> io::Result<Files> {
        Files::new(roots, validation, format::read(&self.dir.join("files")).unwrap_or_default())
    }

    /// Keeps this run's hashes.
    pub fn save_files(&self, files: &Files) -> io::Result<()> {
        files.to_table().map_or(Ok(()), |table| self.replace(&self.dir.join("files"), &table.encode()))
    }

    fn replace(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        self.store.count_written(Stat::of(file).size, bytes.len() as u64);
        self.store.write_file(file, bytes)
    }

    /// Where something of a task's is stored in one of this state's folders.
    pub fn task_path(&self, folder: &str, task: &str) -> PathBuf {
        self.dir.join(folder).join(&Digest::of(task.as_bytes()).to_string()[..32])
    }

    /// The record of every task that has run here.
    pub fn records(&self) -> Vec<TaskRecord> {
        let files = std::fs::read_dir(self.dir.join("tasks")).into_iter().flatten().flatten();
        files.collect::<Vec<_>>().par_iter().with_min_len(32).filter_map(|file| format::read(&file.path())).collect()
    }

    /// One task's record, as it is on disk now.
    pub fn record(&self, task: &str) -> TaskRecord {
        let found = format::read(&self.task_path("tasks", task));
        found.unwrap_or_else(|| TaskRecord { task: task.to_owned(), ..TaskRecord::default() })
    }

    /// Replaces a task's record.
    pub fn save_record(&self, record: &TaskRecord) -> io::Result<()> {
        self.replace(&self.task_path("tasks", &record.task), &record.encode())
    }

    /// Of one task's records for different arguments, removes the old ones that tell nothing of today's files.
    pub fn thin_out(&self, mut records: Vec<Arc<TaskRecord>>) {
        let path = |record: &TaskRecord| self.task_path("tasks", &record.task);
        records.sort_by_cached_key(|record| Reverse(Stat::of(&path(record)).mtime));
        let mut covered = foldhash::HashSet::default();
        for (age, record) in records.iter().enumerate() {
            let news = record.outputs.iter().filter(|output| covered.insert(&output.path)).count();
            if age >= VARIANT_LIMIT || (age >= RECENT_VARIANTS && news == 0) {
                // If this fails, the record is only in the way.
                std::fs::remove_file(path(record)).or_log("remove an old record");
            }
        }
    }

    /// What [`Self::save_note`] last kept under this name.
    pub fn note<T: Stored>(&self, name: &str) -> Option<T> {
        format::read(&self.task_path("notes", name))
    }

    /// Keeps something that no result depends on. It is written in place, as ext4 flushes a file that replaces
    /// another; a torn note fails its checksum.
    pub fn save_note(&self, name: &str, note: &impl Stored) -> io::Result<()> {
        cancel::check()?;
        let path = self.task_path("notes", name);
        let bytes = note.encode();
        let open = || File::options().write(true).create(true).truncate(false).open(&path);
        let mut file = format::creating(&self.dir.join("notes"), open)?;
        self.store.count_written(file.metadata()?.len(), bytes.len() as u64);
        file.write_all(&bytes)?;
        file.set_len(bytes.len() as u64)
    }

    /// Takes a task's lock. `None` if another process has it.
    ///
    /// Where locks cannot be had, as in a read-only cache, work goes on without.
    pub fn try_lock(&self, task: &str) -> Option<TaskLock> {
        let path = self.task_path("locks", task);
        let open = || File::options().read(true).append(true).create(true).open(&path);
        let Ok(file) = format::creating(&self.dir.join("locks"), open) else { return Some(TaskLock { file: None }) };
        (!matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock))).then_some(TaskLock { file: Some(file) })
    }
}

impl TaskLock {
    /// Notes that a restore is under way. The note outlasts a process that is killed.
    pub fn begin_restore(&self) {
        // If this fails, the worst that follows is a stray temporary file.
        self.file.as_ref().map(|file| file.set_len(1)).or_log("mark the start of a restore");
    }

    /// Notes that no restore is under way.
    pub fn end_restore(&self) {
        self.file.as_ref().map(|file| file.set_len(0)).or_log("mark the end of a restore");
    }

    /// Whether an earlier holder was killed during a restore.
    pub fn was_restoring(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.metadata().is_ok_and(|metadata| metadata.len() > 0))
    }
}

impl Drop for TaskLock {
    fn drop(&mut self) {
        // Closing is not enough while a child, forked by another thread, has yet to exec.
        if let Some(file) = &self.file {
            file.unlock().or_log("release a task's lock");
        }
    }
}
