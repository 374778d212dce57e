//! Adopts the processes whose parent has ended, and reaps them.
//!
//! As a container's first process rage gets them anyway. Elsewhere, Yama lets it inspect only its descendants.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    process::Command,
    sync::Once,
    time::{Duration, Instant},
};

use nix::{
    sys::wait::{Id, WaitPidFlag, WaitStatus, waitid},
    unistd::{Pid, getpgid, getpgrp},
};
use parking_lot::{Mutex, RwLock};
use rage_model::OrLog;
use rage_system::process::Child;

const INTERVAL: Duration = Duration::from_millis(50);
/// A child in rage's own process group may be a helper such as git, whose starter gets this long to wait for it.
const HELPER_PATIENCE: Duration = Duration::from_secs(2);

/// The commands whose status somebody will wait for.
static COMMANDS: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());
/// Shared while a command has started and is not yet among those.
static STARTING: RwLock<()> = RwLock::new(());

/// Starts a command that is left alone until [`forget`].
pub fn spawn(command: &mut Command) -> io::Result<Child> {
    let _starting = STARTING.read_recursive();
    Child::spawn(command).inspect(|child| _ = COMMANDS.lock().insert(child.id()))
}

pub fn forget(command: u32) {
    COMMANDS.lock().remove(&command);
}

pub fn is_command(process: Pid) -> bool {
    let is_listed = || COMMANDS.lock().contains(&(process.as_raw() as u32));
    is_listed() || {
        drop(STARTING.write());
        is_listed()
    }
}

pub fn adopt() {
    static ADOPTING: Once = Once::new();
    ADOPTING.call_once(|| {
        if std::fs::metadata(list()).is_ok() && nix::sys::prctl::set_child_subreaper(true).is_ok() {
            std::thread::spawn(reap);
        }
    });
}

const ENDED: WaitPidFlag = WaitPidFlag::WEXITED.union(WaitPidFlag::WNOHANG);

/// The file that lists the orphans, which the kernel gives to the first thread.
fn list() -> String {
    format!("/proc/self/task/{}/children", std::process::id())
}

/// Collects the orphans that have ended, and gives the children that have ended in rage's own process group.
pub fn collect() -> Vec<Pid> {
    let has_ended = |child: &Pid| {
        let status = waitid(Id::Pid(*child), ENDED | WaitPidFlag::WNOWAIT);
        matches!(status, Ok(WaitStatus::Exited(..) | WaitStatus::Signaled(..)))
    };
    let children = std::fs::read_to_string(list()).unwrap_or_default();
    let children = children.split_whitespace().filter_map(|id| id.parse().ok()).map(Pid::from_raw);
    let ended = children.filter(|child| has_ended(child) && !is_command(*child));
    let (helpers, orphans): (Vec<Pid>, Vec<Pid>) = ended.partition(|child| getpgid(Some(*child)) == Ok(getpgrp()));
    for orphan in orphans {
        waitid(Id::Pid(orphan), ENDED).or_log("collect an orphan");
    }
    helpers
}

fn reap() {
    let mut waiting = BTreeMap::new();
    loop {
        std::thread::sleep(INTERVAL);
        let earlier = std::mem::take(&mut waiting);
        for child in collect() {
            let since = earlier.get(&child).copied().unwrap_or_else(Instant::now);
            if since.elapsed() < HELPER_PATIENCE {
                waiting.insert(child, since);
            } else {
                waitid(Id::Pid(child), ENDED).or_log("collect an orphan");
            }
        }
    }
}
