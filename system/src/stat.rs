//! What `lstat` says of a path.

use rage_model::{Fact, Kind};
use serde::{Deserialize, Serialize};

pub(crate) const SECOND: i64 = 1_000_000_000;
/// More than the longest tick of the clock that stamps files.
const TICK: i64 = 20_000_000;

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
    /// The answer to a probe of the path's kind, if the path is no link.
    pub fn kind_fact(&self) -> Fact {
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
