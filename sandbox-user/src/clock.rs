//! Instants that can be compared with the times that the kernel puts on files.

use std::{
    fs::Metadata,
    os::unix::fs::MetadataExt,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

const SECOND: i64 = 1_000_000_000;

/// An instant, in nanoseconds since the epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(pub i64);

impl Moment {
    /// The present.
    pub fn now() -> Self {
        SystemTime::now().into()
    }

    /// Waits until every later change to a file is sure to be stamped after this instant.
    ///
    /// Linux stamps files from a clock that advances once a tick, so a change just after an instant can look older.
    pub fn settle(self) {
        #[cfg(target_os = "linux")]
        for _ in 0..100 {
            match nix::time::clock_gettime(nix::time::ClockId::CLOCK_REALTIME_COARSE) {
                Ok(tick) if tick.tv_sec() * SECOND + tick.tv_nsec() <= self.0 => {
                    std::thread::sleep(Duration::from_micros(250));
                }
                _ => return,
            }
        }
    }

    /// Whether a file's timestamp may stand for a time after this instant.
    pub fn precedes(self, stamp: i64) -> bool {
        // A whole second suggests a file system that rounds down, by up to two.
        let rounding = if stamp % SECOND == 0 { 2 * SECOND } else { 0 };
        stamp.saturating_add(rounding) > self.0
    }

    /// Whether this file came into being after this instant, as far as the file system tells.
    pub fn precedes_birth_of(self, metadata: &Metadata) -> bool {
        match metadata.created() {
            Ok(birth) => self.precedes(Self::from(birth).0),
            Err(_) => !metadata.is_dir() && self.precedes_change_of(metadata),
        }
    }

    pub(crate) fn precedes_change_of(self, metadata: &Metadata) -> bool {
        self.precedes(metadata.ctime() * SECOND + metadata.ctime_nsec())
    }
}

impl From<SystemTime> for Moment {
    fn from(time: SystemTime) -> Self {
        Self(time.duration_since(UNIX_EPOCH).unwrap_or(Duration::ZERO).as_nanos() as i64)
    }
}
