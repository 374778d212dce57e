//! The cache's folder of temporary files, and how those that a killed run left are told from those in use.
//!
//! A process that writes there first makes a claim: a file such as `a1b2c3.claim`, which it keeps locked. The names of
//! its temporary files then start with `a1b2c3.`. The lock lapses when the process is killed.

use std::{
    fs::{File, TryLockError},
    io,
    path::{Path, PathBuf},
    time::Duration,
};

use parking_lot::Mutex;
use rage_model::OrLog;
use tempfile::{Builder, NamedTempFile};

use crate::{
    format::creating,
    shelved::{Shelved, children, is_older},
};

const CLAIM: &str = "claim";
/// A file whose maker cannot be asked, such as an earlier version of rage, is left for this long.
const BENEFIT_OF_DOUBT: Duration = Duration::from_secs(24 * 3600);

#[derive(Debug)]
pub(crate) struct Scratch {
    pub folder: PathBuf,
    claim: Mutex<Option<NamedTempFile>>,
}

/// The part of a file's name that says which claim it belongs to.
fn owner(file: &Path) -> Option<&str> {
    file.file_name()?.to_str()?.split('.').next().filter(|owner| !owner.is_empty())
}

pub(crate) fn is_claim(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == CLAIM)
}

impl Scratch {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, claim: Mutex::default() }
    }

    /// The start of the names of this process's files.
    fn prefix(&self) -> io::Result<String> {
        let mut held = self.claim.lock();
        let claim = match &mut *held {
            Some(claim) => claim,
            none => {
                let make = || Builder::new().prefix("").suffix(&format!(".{CLAIM}")).tempfile_in(&self.folder);
                let claim = none.insert(creating(&self.folder, make)?);
                claim.as_file().try_lock().or_log("lock the claim on temporary files");
                claim
            }
        };
        Ok(format!("{}.", owner(claim.path()).unwrap_or_default()))
    }

    pub fn file(&self) -> io::Result<NamedTempFile> {
        let make = || Builder::new().prefix(&self.prefix()?).rand_bytes(8).tempfile_in(&self.folder);
        match make() {
            // The cache has been deleted, and the claim with it.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.release();
                make()
            }
            result => result,
        }
    }

    /// Gives up the claim, as a process does that ends in good order.
    pub fn release(&self) {
        self.claim.lock().take();
    }

    /// Leaves the claim behind, as a process does that is killed.
    pub fn abandon(&self) {
        self.claim.lock().take().map(NamedTempFile::keep).or_log("leave a claim behind");
    }

    /// The files that no process is using, with the claims of the processes that were killed.
    pub fn leftovers(&self) -> Vec<Shelved> {
        let own = self.claim.lock().as_ref().map(|claim| claim.path().to_owned());
        let is_in_use = |file: &Path| {
            let claim = self.folder.join(owner(file)?).with_extension(CLAIM);
            match File::open(&claim).map(|file| (Some(&claim) == own.as_ref(), file)) {
                Ok((true, _)) => Some(true),
                Ok((false, claim)) => match claim.try_lock_shared() {
                    Ok(()) => Some(false),
                    Err(TryLockError::WouldBlock) => Some(true),
                    Err(TryLockError::Error(_)) => None,
                },
                Err(error) => (error.kind() == io::ErrorKind::NotFound).then_some(false),
            }
        };
        let files = children(&self.folder).filter_map(Shelved::at);
        files
            .filter(|it| is_in_use(&it.path).map_or_else(|| is_older(it.modified, BENEFIT_OF_DOUBT), |is| !is))
            .collect()
    }
}
