//! Instants that can be compared with the times that the kernel puts on files.

use std::{
    fs::Metadata,
    io,
    path::Path,
    sync::OnceLock,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use rage_system::fs::changed_at;

const SECOND: i64 = 1_000_000_000;
/// More than the longest tick of a clock that stamps files.
const TICK: i64 = 20_000_000;

/// Set once the workspace's file system has been asked for its time.
static LAG: OnceLock<Lag> = OnceLock::new();

/// How far a file system's clock is behind this process's, as that of a network share can be.
#[derive(Clone, Copy, Default)]
struct Lag {
    /// In nanoseconds. It is never less than the true lag.
    at_most: i64,
    /// By how much that may be too high.
    error: Duration,
}

impl Lag {
    fn measure(folder: &Path) -> Option<Self> {
        let before = Moment::from(SystemTime::now());
        let metadata = tempfile::tempfile_in(folder).ok()?.metadata().ok()?;
        let after = Moment::from(SystemTime::now());
        let stamp = changed_at(&metadata);
        let error = Duration::from_nanos((after.0 - before.0 + 2 * TICK).try_into().ok()?);
        (!Moment(before.0 - TICK).precedes(stamp)).then_some(Self { at_most: after.0 - stamp + TICK, error })
    }
}

/// An instant, in nanoseconds since the epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(pub i64);

impl Moment {
    /// From here on, takes the time from the file system that holds `root`, if that is behind.
    pub fn calibrate(root: &Path) {
        // Where the file needs a name for a moment, no watcher minds one in git's folder.
        let folder = Some(root.join(".git")).filter(|folder| folder.is_dir());
        LAG.get_or_init(|| Lag::measure(folder.as_deref().unwrap_or(root)).unwrap_or_default());
    }

    /// The present.
    pub fn now() -> Self {
        Self(Self::from(SystemTime::now()).0 - LAG.get().map_or(0, |lag| lag.at_most))
    }

    /// The present, once files that have just been written are sure to be stamped before it.
    pub fn after_earlier_writes() -> Self {
        if let Some(lag) = LAG.get() {
            std::thread::sleep(lag.error);
        }
        Self::now()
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

    /// What is at a path, and whether it came into being after this instant, as far as the file system tells.
    pub fn look_at(self, path: &Path) -> Option<(Metadata, bool)> {
        let metadata = path.symlink_metadata().ok()?;
        if !self.precedes_change_of(&metadata) {
            return Some((metadata, false));
        }
        let (metadata, birth) = match with_birth(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
            found => found.unwrap_or((metadata, None)),
        };
        let is_young = birth.map_or(!metadata.is_dir(), |birth| self.precedes(birth.0));
        Some((metadata, is_young))
    }

    pub(crate) fn precedes_change_of(self, metadata: &Metadata) -> bool {
        self.precedes(changed_at(metadata))
    }
}

/// Linked with musl, the standard library knows no birth times. One descriptor keeps both answers about one file.
#[cfg(target_os = "linux")]
fn with_birth(path: &Path) -> io::Result<(Metadata, Option<Moment>)> {
    use rustix::fs::{AtFlags, Mode, OFlags, StatxFlags, open, statx};
    let file = std::fs::File::from(open(path, OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC, Mode::empty())?);
    let found = statx(&file, c"", AtFlags::EMPTY_PATH, StatxFlags::BTIME).ok();
    let birth = found.filter(|it| it.stx_mask & StatxFlags::BTIME.bits() != 0).map(|it| it.stx_btime);
    Ok((file.metadata()?, birth.map(|time| Moment(time.tv_sec * SECOND + i64::from(time.tv_nsec)))))
}

#[cfg(not(target_os = "linux"))]
#[allow(clippy::disallowed_methods)]
fn with_birth(path: &Path) -> io::Result<(Metadata, Option<Moment>)> {
    let metadata = path.symlink_metadata()?;
    let birth = metadata.created().ok().map(Moment::from);
    Ok((metadata, birth))
}

impl From<SystemTime> for Moment {
    fn from(time: SystemTime) -> Self {
        Self(time.duration_since(UNIX_EPOCH).unwrap_or(Duration::ZERO).as_nanos() as i64)
    }
}
