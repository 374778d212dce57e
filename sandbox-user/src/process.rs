//! Starting, awaiting and ending a task's processes, traced or not.

use std::{
    ffi::OsString,
    io,
    os::unix::process::CommandExt,
    process::{Child, Command, ExitStatus},
    sync::LazyLock,
};

#[cfg(target_os = "linux")]
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::{
    sys::signal::{Signal, kill, killpg},
    unistd::Pid,
};

/// A running command.
pub struct Process {
    child: Child,
    /// Becomes readable when the process ends. Needed where `wait` would report a debugger's stops too.
    #[cfg(target_os = "linux")]
    pub(crate) end: Option<std::os::fd::OwnedFd>,
}

impl Process {
    /// Starts a command with no tracer.
    pub fn untraced(command: &mut Command) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        crate::linux::privileges::withhold();
        Ok(Self {
            child: command.spawn()?,
            #[cfg(target_os = "linux")]
            end: None,
        })
    }

    /// Makes a command lead a process group, with no terminal: in the background, reading one would stop it for good.
    pub fn set_apart(command: &mut Command) {
        static HAS_TERMINAL: LazyLock<bool> = LazyLock::new(|| std::fs::File::open("/dev/tty").is_ok());
        if *HAS_TERMINAL {
            // SAFETY: `setsid` is safe to call between `fork` and `exec`.
            unsafe { command.pre_exec(|| Ok(nix::unistd::setsid().map(drop)?)) };
        } else {
            // This needs no `fork`.
            command.process_group(0);
        }
    }

    /// The process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Whether the command itself has ended.
    pub fn has_ended(&mut self) -> bool {
        #[cfg(target_os = "linux")]
        if let Some(end) = &self.end {
            return is_readable(end, PollTimeout::ZERO);
        }
        !matches!(self.child.try_wait(), Ok(None))
    }

    /// Waits for the command itself, not for what it started.
    pub fn wait(&mut self) -> io::Result<ExitStatus> {
        #[cfg(target_os = "linux")]
        while self.end.as_ref().is_some_and(|end| !is_readable(end, PollTimeout::NONE)) {}
        self.child.wait()
    }
}

#[cfg(target_os = "linux")]
fn is_readable(descriptor: impl std::os::fd::AsFd, timeout: PollTimeout) -> bool {
    poll(&mut [PollFd::new(descriptor.as_fd(), PollFlags::POLLIN)], timeout) == Ok(1)
}

/// Signals a command's process group, and its descendants that have left the group. Returns those descendants.
pub fn kill_tree(leader: u32, signal: Signal) -> Vec<Pid> {
    let leader = Pid::from_raw(leader as i32);
    let mut strays = vec![leader];
    let mut next = 0;
    while let Some(parent) = strays.get(next).copied() {
        strays.extend(children(parent));
        next += 1;
    }
    strays.retain(|pid| nix::unistd::getpgid(Some(*pid)).is_ok_and(|group| group != leader));
    // Failure means that they have ended already.
    let _ = killpg(leader, signal);
    for pid in &strays {
        _ = kill(*pid, signal);
    }
    strays
}

/// Empty where there is no `/proc`.
fn children(parent: Pid) -> Vec<Pid> {
    let threads = std::fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists: String =
        threads.filter_map(|thread| std::fs::read_to_string(thread.path().join("children")).ok()).collect();
    lists.split_whitespace().filter_map(|pid| pid.parse().ok()).map(Pid::from_raw).collect()
}

/// The environment that this process was given.
///
/// The C library hides `TMPDIR`, `LD_PRELOAD` and others from a program with file capabilities. Tasks have none, and
/// must see them.
pub fn environment() -> Vec<(OsString, OsString)> {
    #[cfg(target_os = "linux")]
    if let Some(original) = crate::linux::privileges::original_environment() {
        return original;
    }
    std::env::vars_os().collect()
}
