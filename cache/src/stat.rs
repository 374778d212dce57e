//! What `lstat` says of a path.

use std::{os::fd::AsFd, path::Path, time::Duration};

use nix::{fcntl::AtFlags, libc, sys::stat::FileStat};
use serde::{Deserialize, Serialize};

use crate::{Digest, Fact, Hasher, Kind};

const SECOND: i64 = 1_000_000_000;
/// More than the longest tick of the clock that stamps files.
const TICK: i64 = 20_000_000;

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

/// A path's metadata. Times are in nanoseconds since the epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Stat {
    pub kind: Kind,
    pub mode: u16,
    pub size: u64,
    pub inode: u64,
    #[serde(with = "postcard::fixint::le")]
    pub mtime: i64,
    #[serde(with = "postcard::fixint::le")]
    pub ctime: i64,
}

impl Stat {
    pub(crate) fn at(folder: impl AsFd, path: &[u8]) -> Self {
        let path = if path.is_empty() { b"." } else { path };
        nix::sys::stat::fstatat(folder, path, AtFlags::AT_SYMLINK_NOFOLLOW).map(Self::from).unwrap_or_default()
    }

    /// What stands at an absolute path.
    pub fn of(path: &Path) -> Self {
        nix::sys::stat::lstat(path).map(Self::from).unwrap_or_default()
    }

    pub(crate) fn kind_fact(&self) -> Fact {
        match self.kind {
            Kind::Absent => Fact::Absent,
            Kind::File => Fact::File { executable: self.is_executable() },
            Kind::Dir => Fact::Dir,
            Kind::Link | Kind::Special => Fact::Special,
        }
    }

    /// Whether the owner may execute it.
    pub fn is_executable(&self) -> bool {
        self.mode & 0o100 != 0
    }

    /// Whether any change after `now` is sure to give other timestamps. Git calls a file that fails this "racy".
    pub fn is_settled(&self, now: i64) -> bool {
        let newest = if self.mtime > now { self.ctime } else { self.ctime.max(self.mtime) };
        newest + if self.ctime % SECOND == 0 { 2 * SECOND } else { TICK } < now
    }
}

impl From<FileStat> for Stat {
    fn from(stat: FileStat) -> Self {
        Self {
            kind: match stat.st_mode & libc::S_IFMT {
                libc::S_IFREG => Kind::File,
                libc::S_IFDIR => Kind::Dir,
                libc::S_IFLNK => Kind::Link,
                _ => Kind::Special,
            },
            mode: (stat.st_mode & 0o777) as _,
            size: stat.st_size as u64,
            inode: stat.st_ino,
            mtime: stat.st_mtime.saturating_mul(SECOND).saturating_add(stat.st_mtime_nsec),
            ctime: stat.st_ctime.saturating_mul(SECOND).saturating_add(stat.st_ctime_nsec),
        }
    }
}

/// Whether a path is on overlayfs, where a first write makes the folders above it anew, with their old mtime.
pub fn is_on_overlay(path: &Path) -> bool {
    rustix::fs::statfs(path).is_ok_and(|system| system.f_type == 0x794c_7630)
}

/// Linked with musl, the standard library knows no birth times.
#[cfg(target_os = "linux")]
pub(crate) fn birth_of(folder: &Path) -> Option<Duration> {
    use rustix::fs::{AtFlags, CWD, StatxFlags, statx};
    let time = statx(CWD, folder, AtFlags::empty(), StatxFlags::BTIME).ok()?.stx_btime;
    Some(Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec))
}

#[cfg(not(target_os = "linux"))]
#[allow(clippy::disallowed_methods)]
pub(crate) fn birth_of(folder: &Path) -> Option<Duration> {
    folder.metadata().ok()?.created().ok()?.duration_since(std::time::UNIX_EPOCH).ok()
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
