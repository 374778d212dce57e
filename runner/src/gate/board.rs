//! The folder through which runs see each other, with a file for each run.
//!
//! A run keeps its file locked. The kernel drops that lock when the run is killed, and the next run to look removes
//! the file. So there is no daemon, and nothing outlasts its holder.

use std::{
    fs::{File, TryLockError},
    io::{self, Read, Seek, Write},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use rage_cache::{Stored, creating};
use rage_model::OrLog;

use super::party::Party;

/// The file whose lock gives one run at a time its turn.
const TURN: &str = "turn";
/// A turn takes microseconds. A run that holds its turn this long has been stopped, and the others go on without.
const TURN_PATIENCE: Duration = Duration::from_secs(2);

pub struct Board {
    folder: PathBuf,
    name: String,
    own: File,
    length: usize,
    turn: File,
    /// The last turn could not be had, so the next is not waited for.
    is_jammed: bool,
}

impl Board {
    /// Gives the run with this id a file in the folder.
    pub fn join(folder: &Path, id: u64) -> io::Result<Self> {
        let open = |name: &str| {
            creating(folder, || File::options().write(true).create(true).truncate(false).open(folder.join(name)))
        };
        let (name, turn) = (format!("{id:016x}"), open(TURN)?);
        // Another run would take a file that is not locked yet for a dead run's.
        let is_jammed = !lock_within(&turn, TURN_PATIENCE);
        let own = open(&name).and_then(|own| own.try_lock().map(|()| own).map_err(io::Error::from));
        turn.unlock().or_log("end a turn at the gate");
        Ok(Self { own: own?, folder: folder.to_owned(), name, length: 0, turn, is_jammed })
    }

    /// Does something while no other run reads or writes the folder.
    pub fn in_turn<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        self.is_jammed = !lock_within(&self.turn, if self.is_jammed { Duration::ZERO } else { TURN_PATIENCE });
        let result = action(self);
        self.turn.unlock().or_log("end a turn at the gate");
        result
    }

    /// The other runs that are alive. `None` if this run's own file is gone, as when the cache has been deleted.
    pub fn others(&self) -> Option<Vec<Party>> {
        let (mut others, mut is_listed) = (Vec::new(), false);
        for entry in std::fs::read_dir(&self.folder).ok()?.flatten() {
            match entry.file_name().to_str() {
                Some(name) if name == self.name => is_listed = true,
                Some(TURN) | None => {}
                Some(_) => others.extend(read_if_alive(&entry.path())),
            }
        }
        is_listed.then_some(others)
    }

    /// Tells the other runs about this one.
    pub fn post(&mut self, party: &Party) {
        let bytes = party.encode();
        self.own.rewind().and_then(|()| self.own.write_all(&bytes)).or_log("post at the gate");
        if std::mem::replace(&mut self.length, bytes.len()) > bytes.len() {
            self.own.set_len(bytes.len() as u64).or_log("post at the gate");
        }
    }

    /// Takes this run's file away.
    pub fn leave(self) {
        std::fs::remove_file(self.folder.join(&self.name)).or_log("leave the gate");
    }
}

/// False if another process still holds the lock after this long.
fn lock_within(file: &File, patience: Duration) -> bool {
    let (began, mut pause) = (Instant::now(), Duration::from_micros(50));
    while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
        if began.elapsed() >= patience {
            return false;
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(2));
    }
    true
}

fn read_if_alive(path: &Path) -> Option<Party> {
    let mut file = File::open(path).ok()?;
    if file.try_lock_shared().is_ok() {
        // A child that another thread has just forked would keep the lock, and so make the run seem alive.
        file.unlock().and_then(|()| std::fs::remove_file(path)).or_log("remove a dead run from the gate");
        return None;
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).ok()?;
    Party::decode(&bytes)
}
