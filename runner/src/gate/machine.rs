//! What the system says of this machine: which it is, how much memory is left, and whether it has killed for memory.

use std::path::{Path, PathBuf};

use super::party::key;

/// The names that one version of Linux's control groups gives to a group's figures.
struct Layout {
    mount: &'static str,
    /// What the line for this hierarchy in `/proc/self/cgroup` lists.
    controller: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which the kernel drops before it kills.
    cached: [&'static str; 2],
    /// The file that counts kills.
    events: &'static str,
}

const LAYOUTS: [Layout; 2] = [
    Layout {
        mount: "sys/fs/cgroup",
        controller: "",
        limit: "memory.max",
        usage: "memory.current",
        cached: ["active_file", "inactive_file"],
        events: "memory.events",
    },
    Layout {
        mount: "sys/fs/cgroup/memory",
        controller: "memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
        events: "memory.oom_control",
    },
];

/// Version 1 of control groups writes "no limit" as a number above this.
const NO_LIMIT: u64 = 1 << 60;

/// The files that tell of this process's memory.
pub struct Memory {
    meminfo: PathBuf,
    /// The control groups around this process that have a limit, each with that limit.
    limited: Vec<(PathBuf, u64, &'static Layout)>,
    kill_counter: PathBuf,
}

fn read(file: &Path) -> String {
    std::fs::read_to_string(file).unwrap_or_default()
}

/// The number on the line that starts with a name.
fn figure(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.split_whitespace().next()?.parse().ok())
}

impl Memory {
    /// Finds the files below `top`, which is `/` but in tests.
    pub fn find(top: &Path) -> Self {
        let (mut limited, mut counters) = (Vec::new(), Vec::new());
        for line in read(&top.join("proc/self/cgroup")).lines() {
            let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
            for layout in LAYOUTS.iter().filter(|layout| controllers.split(',').any(|it| it == layout.controller)) {
                // A container may see its own group at the mount, while the line has the host's name for that group.
                for group in Path::new(group.trim_start_matches('/')).ancestors() {
                    let folder = top.join(layout.mount).join(group);
                    counters.push(folder.join(layout.events));
                    let limit = read(&folder.join(layout.limit)).trim().parse().ok().filter(|it| *it < NO_LIMIT);
                    limited.extend(limit.map(|limit| (folder, limit, layout)));
                }
            }
        }
        let kill_counter = counters.into_iter().find(|file| figure(&read(file), "oom_kill").is_some());
        Self {
            meminfo: top.join("proc/meminfo"),
            kill_counter: kill_counter.unwrap_or_else(|| top.join("proc/vmstat")),
            limited,
        }
    }

    /// How many bytes tasks may hold in all, given that they hold `held` now.
    pub fn budget(&self, held: u64) -> u64 {
        let of_machine = figure(&read(&self.meminfo), "MemAvailable:").map(|kibibytes| kibibytes << 10);
        let of_groups = self.limited.iter().map(|(folder, limit, layout)| {
            let (usage, stat) = (read(&folder.join(layout.usage)), read(&folder.join("memory.stat")));
            let cached: u64 = layout.cached.iter().filter_map(|name| figure(&stat, name)).sum();
            let used = usage.trim().parse().unwrap_or(0u64).saturating_sub(cached);
            (limit.saturating_sub(used) + held).min(*limit)
        });
        of_groups.chain(of_machine.map(|free| free + held)).min().unwrap_or_else(share_of_installed)
    }

    /// How many processes the kernel has killed for lack of memory, if it says.
    pub fn kills(&self) -> Option<u64> {
        figure(&read(&self.kill_counter), "oom_kill")
    }
}

/// macOS has no figure for available memory, as it compresses and swaps instead.
fn share_of_installed() -> u64 {
    static INSTALLED: std::sync::LazyLock<Option<u64>> = std::sync::LazyLock::new(|| {
        let answer = std::process::Command::new("/usr/sbin/sysctl").args(["-n", "hw.memsize"]).output().ok()?;
        String::from_utf8_lossy(&answer.stdout).trim().parse().ok()
    });
    INSTALLED.map_or(u64::MAX, |bytes| bytes / 4 * 3)
}

/// Tells this machine from others that use the same cache folder. Containers on one kernel are one machine, but for
/// those that have been given only some of its processors.
pub fn identity() -> u64 {
    let boot = read(Path::new("/proc/sys/kernel/random/boot_id"));
    let allowed = || std::thread::available_parallelism().map_or(1, usize::from);
    let online = || read(Path::new("/proc/stat")).lines().skip(1).take_while(|line| line.starts_with("cpu")).count();
    let host = rage_system::process::host_name().filter(|_| boot.is_empty() || allowed() < online());
    key([boot.as_bytes(), host.as_ref().map_or(&[], |host| host.as_encoded_bytes())].concat())
}

/// The ids of the processes above this one, nearest first.
pub fn ancestors() -> impl Iterator<Item = u32> {
    let parent_of = |id: &u32| {
        let stat = read(Path::new(&format!("/proc/{id}/stat")));
        stat.rsplit_once(") ")?.1.split(' ').nth(1)?.parse().ok()
    };
    std::iter::successors(rage_system::process::parent_id(), parent_of).take_while(|id| *id > 1).take(64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_budget_is_the_least_that_the_machine_and_each_group_leave() {
        let machine = [("proc/meminfo", "MemTotal: 99 kB\nMemAvailable:   10 kB"), ("proc/vmstat", "oom_kill 1")];
        let unlimited = [("proc/self/cgroup", "0::/job"), ("sys/fs/cgroup/job/memory.max", "max\n")];
        let limit_further_up = [
            ("proc/self/cgroup", "0::/pod/job"),
            ("sys/fs/cgroup/pod/job/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/job/memory.events", "oom 9\noom_kill 2\n"),
            ("sys/fs/cgroup/pod/memory.max", "5000\n"),
            ("sys/fs/cgroup/pod/memory.current", "4000\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon 1000\ninactive_file 2000\nactive_file 1000\n"),
        ];
        let first_version_in_a_container = [
            ("proc/self/cgroup", "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a\n0::/"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "2500\n"),
            ("sys/fs/cgroup/memory/memory.stat", "inactive_file 1\ntotal_inactive_file 500\n"),
            ("sys/fs/cgroup/memory/memory.oom_control", "oom_kill_disable 0\noom_kill 3\n"),
        ];
        let above_the_machines = [("proc/self/cgroup", "0::/"), ("sys/fs/cgroup/memory.max", "99999\n")];
        for (files, budget, kills) in [
            (&unlimited[..], 10_340, 1),
            (&limit_further_up, 4_100, 2),
            (&first_version_in_a_container, 1_100, 3),
            (&above_the_machines, 10_340, 1),
        ] {
            let top = tempfile::tempdir().unwrap();
            for (name, text) in machine.iter().chain(files) {
                std::fs::create_dir_all(top.path().join(name).parent().unwrap()).unwrap();
                std::fs::write(top.path().join(name), text).unwrap();
            }
            let memory = Memory::find(top.path());
            assert_eq!((memory.budget(100), memory.kills()), (budget, Some(kills)), "{files:?}");
        }
    }
}
