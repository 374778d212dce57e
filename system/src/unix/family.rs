//! A command's process, and all that it has started.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    process::Command,
};

use bstr::ByteSlice;
use nix::{
    sys::signal::{Signal, kill, killpg},
    unistd::{Pid, getpgid},
};
use rage_model::OrLog;

/// The processes of a command. Without `/proc`, only its process group is known.
#[derive(Clone, Debug)]
pub struct Family {
    leader: Pid,
    /// Descendants outside its process group, which nothing leads to once their parent has ended.
    strays: BTreeSet<Pid>,
}

pub(crate) fn has_proc() -> bool {
    cfg!(target_os = "linux") && Path::new("/proc/self/stat").exists()
}

/// Whether the environment that a process was started with holds a text.
pub(crate) fn has_in_environment(process: u32, text: &str) -> bool {
    std::fs::read(format!("/proc/{process}/environ")).is_ok_and(|variables| variables.contains_str(text))
}

fn children(parent: Pid) -> Vec<Pid> {
    let threads = std::fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists: String =
        threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok()).collect();
    lists.split_whitespace().filter_map(|pid| pid.parse().ok()).map(Pid::from_raw).collect()
}

/// The fields of a process's `stat` file, from its state on.
fn stat(pid: Pid) -> Option<Vec<String>> {
    let text = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    Some(text.rsplit_once(") ")?.1.split(' ').map(str::to_owned).collect())
}

fn ignores(pid: Pid, signal: Signal) -> bool {
    let ignored = stat(pid).and_then(|fields| fields.get(30)?.parse::<u64>().ok());
    ignored.is_some_and(|mask| mask & 1 << (signal as i32 - 1) != 0)
}

/// The TCP ports that the sockets with these inodes listen on, in the network of a process.
pub fn listening_ports(process: &str, sockets: &BTreeSet<u64>) -> BTreeSet<u16> {
    let tables = ["tcp", "tcp6"].into_iter().filter(|_| !sockets.is_empty());
    let tables: String =
        tables.filter_map(|name| std::fs::read_to_string(format!("/proc/{process}/net/{name}")).ok()).collect();
    let port = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, local, _, "0A", _, _, _, _, _, inode, ..] if sockets.contains(&inode.parse().ok()?) => {
            u16::from_str_radix(local.rsplit(':').next()?, 16).ok()
        }
        _ => None,
    };
    tables.lines().filter_map(port).collect()
}

impl Family {
    /// For the process that a command was started as.
    pub fn of(leader: u32) -> Self {
        Self { leader: Pid::from_raw(leader as i32), strays: BTreeSet::new() }
    }

    fn is_in_group(&self, pid: Pid) -> bool {
        getpgid(Some(pid)) == Ok(self.leader)
    }

    /// The processes that have not ended.
    fn members(&self) -> Vec<Pid> {
        let all = std::fs::read_dir("/proc").into_iter().flatten().flatten();
        let all = all.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).map(Pid::from_raw);
        let mut pending: Vec<Pid> =
            all.filter(|pid| self.is_in_group(*pid)).chain([self.leader]).chain(self.strays.clone()).collect();
        let mut found = BTreeSet::new();
        while let Some(pid) = pending.pop() {
            if found.insert(pid) {
                pending.extend(children(pid));
            }
        }
        found.into_iter().filter(|pid| stat(*pid).is_some_and(|fields| fields[0] != "Z")).collect()
    }

    /// Takes in the processes that have left the group and lost their parent, as a daemon does. They are rage's own
    /// children by then, and are known by `mark`, a text in their environment.
    pub fn claim_orphans(&mut self, mark: &str) {
        let orphans = children(Pid::this()).into_iter();
        self.strays.extend(orphans.filter(|pid| has_in_environment(pid.as_raw() as u32, mark)));
    }

    /// Sends a signal to each process, once.
    pub fn signal(&mut self, signal: Signal) {
        self.strays = self.members().into_iter().filter(|pid| !self.is_in_group(*pid)).collect();
        // Failure means that they have ended already, or that the command leads no group.
        if killpg(self.leader, signal).is_err() && !has_proc() {
            kill(self.leader, signal).or_log("signal a task");
        }
        for pid in &self.strays {
            kill(*pid, signal).or_log("signal a task's process");
        }
    }

    /// Asks those that ignore a signal to end in another way. A shell's background jobs ignore `SIGINT`.
    pub fn terminate_those_ignoring(&self, signal: Signal) {
        for pid in self.members().into_iter().filter(|pid| ignores(*pid, signal)) {
            kill(pid, Signal::SIGTERM).or_log("end a task's process");
        }
    }

    /// Whether any process is left. Call it once the leader has been waited for.
    pub fn is_alive(&self) -> bool {
        if has_proc() { !self.members().is_empty() } else { killpg(self.leader, None).is_ok() }
    }

    /// The processor time that the processes have used, in hundredths of a second. 0 where that is not known.
    pub fn processor_time(&self) -> u64 {
        let times = self.members().into_iter().filter_map(stat).flat_map(|fields| fields.into_iter().skip(11).take(4));
        times.filter_map(|ticks| ticks.parse::<u64>().ok()).sum()
    }

    /// The TCP ports that the processes listen on.
    pub fn ports(&self) -> BTreeSet<u16> {
        if !has_proc() {
            return self.ports_by_lsof();
        }
        let descriptors =
            self.members().into_iter().filter_map(|pid| std::fs::read_dir(format!("/proc/{pid}/fd")).ok());
        let targets = descriptors.flatten().flatten().filter_map(|entry| entry.path().read_link().ok());
        let inode = |to: PathBuf| to.to_str()?.strip_prefix("socket:[")?.strip_suffix(']')?.parse().ok();
        listening_ports("self", &targets.filter_map(inode).collect())
    }

    fn ports_by_lsof(&self) -> BTreeSet<u16> {
        let arguments = ["-nP", "-a", "-iTCP", "-sTCP:LISTEN", "-Fn", "-g", &self.leader.to_string()];
        let listed = Command::new("lsof").args(arguments).output().map(|output| output.stdout).unwrap_or_default();
        String::from_utf8_lossy(&listed)
            .lines()
            .filter_map(|line| line.strip_prefix('n')?.rsplit(':').next()?.parse().ok())
            .collect()
    }
}
