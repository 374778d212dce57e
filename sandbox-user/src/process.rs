//! Starting, awaiting and ending a task's processes, traced or not.

use std::{
    ffi::OsString,
    io,
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Child, Command, ExitStatus},
    sync::LazyLock,
};

#[cfg(target_os = "linux")]
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

/// What the kernel says that a command used, with the descendants that were waited for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spent {
    /// In milliseconds.
    pub processor_time: u64,
    /// The most bytes that any one process held. 0 if the figure may be rage's own.
    pub largest_process: u64,
}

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
            child: command.spawn()?,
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
        !matches!(self.collect(libc::WNOHANG), Ok(None))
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
        self.collect(0)?.ok_or_else(|| io::Error::other("the command has not ended"))
    }

    /// What the command used, once it has been waited for.
    pub fn spent(&self) -> Spent {
        self.ending.map(|(_, spent)| spent).unwrap_or_default()
    }

    /// The standard library's `wait` does not give what a process used.
    fn collect(&mut self, flags: libc::c_int) -> io::Result<Option<ExitStatus>> {
        while self.ending.is_none() {
            // SAFETY: the structure holds only numbers.
            let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
            // SAFETY: the call writes one of each, and both outlive it.
            match nix::Error::result(unsafe { libc::wait4(self.id() as libc::pid_t, &mut status, flags, &mut usage) }) {
                Ok(0) => break,
                Ok(_) => self.ending = Some((ExitStatus::from_raw(status), Spent::of(&usage))),
                Err(nix::Error::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.ending.map(|(status, _)| status))
    }
}

impl Spent {
    fn of(usage: &libc::rusage) -> Self {
        let microseconds = |time: libc::timeval| time.tv_sec as u64 * 1_000_000 + time.tv_usec as u64;
        let peak = usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 };
        Self {
            processor_time: (microseconds(usage.ru_utime) + microseconds(usage.ru_stime)) / 1000,
            // Linux starts a child's peak at that of the process which started it. The counters lag by a few pages.
            largest_process: if peak > own_peak() + (2 << 20) { peak } else { 0 },
        }
    }
}

/// The most bytes that this process has held. 0 where there is no `/proc`.
fn own_peak() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    kibibytes.unwrap_or(0) << 10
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
