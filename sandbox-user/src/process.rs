//! Starting, awaiting and ending a task's processes, traced or not.

use std::{
    ffi::OsString,
    io,
    process::{Command, ExitStatus},
};

#[cfg(target_os = "linux")]
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use rage_system::{Spent, process::Child};

/// A running command.
pub struct Process {
    child: Child,
    /// How the command ended, once it has been waited for.
    ending: Option<(ExitStatus, Spent)>,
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
            #[cfg(target_os = "linux")]
            child: crate::linux::orphans::spawn(command)?,
            #[cfg(not(target_os = "linux"))]
            child: Child::spawn(command)?,
            ending: None,
            #[cfg(target_os = "linux")]
            end: None,
        })
    }

    /// From here on, this process adopts and reaps those of its descendants whose parent has ended.
    pub fn adopt_orphans() {
        #[cfg(target_os = "linux")]
        crate::linux::orphans::adopt();
    }

    /// Reaps at once those that have ended. Until then their ids still answer, as if they were alive.
    pub fn collect_orphans() {
        #[cfg(target_os = "linux")]
        crate::linux::orphans::collect();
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
        !matches!(self.collect(false), Ok(None))
    }

    /// Returns when the command itself has ended, or after at most this long.
    pub fn await_end(&mut self, longest: std::time::Duration) {
        // It has usually just closed its streams, and is about to end.
        let mut pause = std::time::Duration::from_micros(50);
        while pause < longest && !self.has_ended() {
            std::thread::sleep(pause);
            pause *= 2;
        }
    }

    /// Waits for the command itself, not for what it started.
    pub fn wait(&mut self) -> io::Result<ExitStatus> {
        #[cfg(target_os = "linux")]
        while self.end.as_ref().is_some_and(|end| !is_readable(end, PollTimeout::NONE)) {}
        self.collect(true)?.ok_or_else(|| io::Error::other("the command has not ended"))
    }

    /// What the command used, once it has been waited for.
    pub fn spent(&self) -> Spent {
        self.ending.map(|(_, spent)| spent).unwrap_or_default()
    }

    fn collect(&mut self, waits: bool) -> io::Result<Option<ExitStatus>> {
        if self.ending.is_none() {
            self.ending = self.child.collect(waits)?;
        }
        Ok(self.ending.map(|(status, _)| status))
    }
}

#[cfg(target_os = "linux")]
impl Drop for Process {
    fn drop(&mut self) {
        crate::linux::orphans::forget(self.id());
    }
}

#[cfg(target_os = "linux")]
fn is_readable(descriptor: impl std::os::fd::AsFd, timeout: PollTimeout) -> bool {
    poll(&mut [PollFd::new(descriptor.as_fd(), PollFlags::POLLIN)], timeout) == Ok(1)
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
    rage_system::programs::variables()
}
