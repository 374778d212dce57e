//! Waits for a change to a path that some task cares about.

use std::{
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use crossbeam_channel::Receiver;
use foldhash::{HashMap, HashSet};
use notify::{EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use rage_cache::Stat;
use rage_model::OrLog;
use rage_runner::Control;

/// An editor's save, or a checkout, is over once it has been quiet for this long.
const QUIET: Duration = Duration::from_millis(40);
const LONGEST_BURST: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_secs(1);

/// The absolute paths whose changes matter.
#[derive(Default)]
pub struct Interests {
    /// With all the folders that lead to them.
    paths: HashSet<PathBuf>,
    listed: HashSet<PathBuf>,
    /// What the tasks wrote, as they left it.
    pub written: HashMap<PathBuf, Stat>,
}

impl Interests {
    pub fn add(&mut self, path: &Path) {
        _ = path.ancestors().all(|path| self.paths.insert(path.to_owned()));
    }

    pub fn add_listing(&mut self, folder: &Path) {
        self.add(folder);
        self.listed.insert(folder.to_owned());
    }

    fn cover(&self, path: &Path) -> bool {
        (self.paths.contains(path) || path.parent().is_some_and(|folder| self.listed.contains(folder)))
            && self.written.get(path).is_none_or(|left| !is_as_left(left, &Stat::of(path)))
    }
}

/// A folder's times move with its entries, which have events of their own.
fn is_as_left(left: &Stat, now: &Stat) -> bool {
    left == now || (left.kind == rage_cache::Kind::Dir && (left.kind, left.inode) == (now.kind, now.inode))
}

pub struct Changes {
    watcher: Result<RecommendedWatcher, notify::Error>,
    events: Receiver<notify::Result<notify::Event>>,
    /// Each folder with its inode, as a watch ends with the folder that it was on.
    watched: HashMap<PathBuf, u64>,
    pub interests: Interests,
}

impl Changes {
    pub fn new() -> Self {
        let (sender, events) = crossbeam_channel::unbounded();
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            if !event.as_ref().is_ok_and(|event| matches!(event.kind, EventKind::Access(_))) {
                sender.send(event).or_log("pass on a file event");
            }
        });
        Self { watcher, events, watched: HashMap::default(), interests: Interests::default() }
    }

    /// Why it has to poll, if it does.
    pub fn reason_to_poll(&self) -> Option<String> {
        self.watcher.as_ref().err().map(ToString::to_string)
    }

    /// Watches the folders of the interests. True if any is new, and so may have changed unseen.
    pub fn add_watches(&mut self) -> bool {
        let Ok(watcher) = &mut self.watcher else { return false };
        let folders = self.interests.paths.iter().filter_map(|path| path.parent());
        let folders: HashSet<&Path> = folders.chain(self.interests.listed.iter().map(PathBuf::as_path)).collect();
        let mut any = false;
        for (folder, stat) in folders.into_iter().map(|folder| (folder, Stat::of(folder))) {
            if stat.kind != rage_cache::Kind::Dir
                || self.watched.insert(folder.to_owned(), stat.inode) == Some(stat.inode)
            {
                continue;
            }
            any = true;
            if let Err(error) = watcher.watch(folder, RecursiveMode::NonRecursive)
                && matches!(error.kind, notify::ErrorKind::MaxFilesWatch)
            {
                self.watcher = Err(error);
                break;
            }
        }
        any
    }

    /// Forgets the watches that the event ends, and says whether it is of interest.
    fn take(&mut self, event: notify::Result<notify::Event>) -> bool {
        let Ok(event) = event else { return true };
        if matches!(event.kind, EventKind::Remove(_) | EventKind::Modify(notify::event::ModifyKind::Name(_))) {
            // An inode's number may be used again.
            for path in &event.paths {
                self.watched.remove(path);
            }
        }
        event.need_rescan() || event.paths.iter().any(|path| self.interests.cover(path))
    }

    /// Takes in what has happened so far, and says whether any of it is of interest.
    pub fn catch_up(&mut self) -> bool {
        let events: Vec<_> = self.events.try_iter().collect();
        events.into_iter().filter_map(|event| self.take(event).then_some(())).count() > 0
    }

    /// Returns once something has changed and come to rest, or the run is interrupted.
    pub fn wait(&mut self, control: &Control) {
        let began = Instant::now();
        let mut noticed = None;
        while control.interruption().is_none() && noticed.is_none_or(|at: Instant| at.elapsed() < LONGEST_BURST) {
            match self.events.recv_timeout(QUIET) {
                Ok(event) => {
                    noticed = self.take(event).then(Instant::now).map(|now| noticed.unwrap_or(now)).or(noticed)
                }
                Err(_) if noticed.is_some() => return,
                Err(_) if self.watcher.is_err() => return std::thread::sleep(POLL.saturating_sub(began.elapsed())),
                Err(_) => {}
            }
        }
    }
}
