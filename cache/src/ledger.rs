//! A running count of the space that the cache takes, so that a run need not measure it.

use std::{
    fs::{File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use rage_model::{OrLog, cancel};

use crate::{Stored, format, scratch::Scratch};

/// How long a process waits for another to finish with the count, and how often it looks.
const PATIENCE: Duration = Duration::from_secs(2);
const LOOKING: Duration = Duration::from_millis(2);

impl Stored for u64 {
    const KIND: u8 = b'U';
}

/// What one process has added to the cache, and where it writes.
#[derive(Debug)]
pub(crate) struct Ledger {
    file: PathBuf,
    pub scratch: Scratch,
    /// The bytes that the count does not include yet.
    pub added: AtomicU64,
}

/// The count, which no other process changes while this is held.
pub(crate) struct Count {
    file: File,
    /// `None` if the count is missing or damaged.
    pub bytes: Option<u64>,
}

impl Ledger {
    pub fn new(dir: &Path) -> Self {
        Self { file: dir.join("space"), scratch: Scratch::new(dir.join("tmp")), added: AtomicU64::new(0) }
    }

    /// Locks the count, and adds this process's bytes to it. `None` if another process holds it for long.
    ///
    /// The claim is then left behind, so that the next run measures the cache as it does after a kill.
    pub fn settle(&self) -> io::Result<Option<Count>> {
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(&self.file)?;
        let began = Instant::now();
        while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            if began.elapsed() > PATIENCE || cancel::is_interrupted() {
                self.added.store(0, Relaxed);
                self.scratch.abandon();
                return Ok(None);
            }
            std::thread::sleep(LOOKING);
        }
        let earlier = format::read_whole(&mut file).and_then(|bytes| u64::decode(&bytes));
        let (mut count, added) = (Count { file, bytes: None }, self.added.swap(0, Relaxed));
        earlier.map_or(Ok(()), |bytes| count.set(bytes.saturating_add(added)))?;
        Ok(Some(count))
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        if *self.added.get_mut() > 0 {
            self.settle().or_log("count what was added to the cache");
        }
    }
}

impl Count {
    /// Written in place, as the lock is on this very file. A torn count fails its checksum.
    pub fn set(&mut self, bytes: u64) -> io::Result<()> {
        let record = bytes.encode();
        self.bytes = Some(bytes);
        io::Seek::rewind(&mut self.file)?;
        self.file.write_all(&record)?;
        self.file.set_len(record.len() as u64)
    }
}

impl Drop for Count {
    fn drop(&mut self) {
        // Closing is not enough while a child, forked by another thread, has yet to exec.
        self.file.unlock().or_log("release the count of the cache's size");
    }
}
