//! The files in the cache, and the space that they take on disk.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

/// The unit in which most file systems hand out space.
const BLOCK: u64 = 4096;

/// A file that rage has made in the cache.
pub(crate) struct Shelved {
    pub path: PathBuf,
    pub length: u64,
    /// The space that it takes.
    pub size: u64,
    pub modified: SystemTime,
}

impl Shelved {
    pub fn at(path: PathBuf) -> Option<Self> {
        let metadata = path.symlink_metadata().ok().filter(fs::Metadata::is_file)?;
        // Some file systems report no blocks for a file until they have written it out.
        let size = metadata.len().max(rage_system::fs::space_of(&metadata));
        Some(Self { path, length: metadata.len(), size, modified: metadata.modified().ok()? })
    }
}

/// The space that a new file of this length is likely to take.
pub(crate) fn space_for(length: u64) -> u64 {
    length.next_multiple_of(BLOCK)
}

pub(crate) fn children(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|child| child.path())
}

pub(crate) fn is_older(time: SystemTime, age: Duration) -> bool {
    time.elapsed().is_ok_and(|elapsed| elapsed > age)
}
