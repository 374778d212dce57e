//! How a change to a file is noticed.

use std::path::Path;

use rage_system::{Stat, fs::birth_of};

use crate::{Digest, Hasher, Kind};

/// When a file is hashed again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validation {
    /// If its size, mtime, ctime or inode differ, or it was too fresh to trust when it was hashed.
    #[default]
    MtimeAndHash,
    /// If its size or mtime differ.
    Mtime,
    /// In every run.
    Hash,
}

impl Validation {
    /// The part of a file's metadata by which a change is noticed.
    pub(crate) fn compared_part(self, stat: Stat) -> Stat {
        if self == Self::Mtime && stat.kind == Kind::File { Stat { inode: 0, ctime: 0, ..stat } } else { stat }
    }
}

/// Tells the file or folder at a path from one that was made there after it had been deleted. `None` if there is none.
pub(crate) fn identity(path: &Path) -> Option<Digest> {
    let stat = Some(Stat::of(path)).filter(|stat| stat.kind != Kind::Absent)?;
    let birth = birth_of(path).unwrap_or_default().as_nanos();
    Some(Hasher::new("identity").field(1, stat.inode.to_le_bytes()).field(2, birth.to_le_bytes()).finish())
}

pub(crate) fn now() -> i64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_nanos() as i64)
}
