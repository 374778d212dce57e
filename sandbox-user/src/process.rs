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
            #[cfg(target_os = "linux")]
            child: crate::linux::orphans::spawn(command)?,
            #[cfg(not(target_os = "linux"))]
            child: command.spawn()?,
            #[cfg(target_os = "linux")]
            end: None,
        })
    }

    /// From here on, this process adopts and reaps those of its descendants whose parent has ended.
    pub fn adopt_orphans() {
        #[cfg(target_os = "linux")]
        crate::linux::orphans::adopt();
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
        self.child.wait()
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
    std::env::vars_os().collect()
}
