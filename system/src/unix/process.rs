//! Starting, awaiting and ending other processes.

use std::{
    io::{self, Write},
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Command, ExitStatus, Stdio},
    sync::LazyLock,
};

use nix::{sys::signal::Signal, unistd::Pid};
use rage_model::OrLog;

pub use super::{
    census::Census,
    family::{Family, listening_ports},
};
use crate::Spent;

/// Kills the process groups on the last line that it read, once rage's end of the pipe closes.
const WATCHDOG: &str = r#"while read -r line; do groups=$line; done; [ -z "$groups" ] || kill -KILL $groups"#;

/// A command that has been started. [`Family::of`] its id reaches all that it starts.
pub struct Child(std::process::Child);

impl Child {
    /// Starts a command.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        command.spawn().map(Self)
    }

    /// The process id.
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    /// How the command ended, and what it used. This can be had only once.
    pub fn collect(&mut self, waits: bool) -> io::Result<Option<(ExitStatus, Spent)>> {
        let flags = if waits { 0 } else { libc::WNOHANG };
        loop {
            // SAFETY: the structure holds only numbers.
            let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
            // SAFETY: the call writes one of each, and both outlive it.
            match nix::Error::result(unsafe { libc::wait4(self.id() as libc::pid_t, &mut status, flags, &mut usage) }) {
                Ok(0) => return Ok(None),
                Ok(_) => return Ok(Some((ExitStatus::from_raw(status), Spent::of(&usage)))),
                Err(nix::Error::EINTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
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

/// Makes a command lead a process group, so that the terminal's signals do not reach it.
pub fn lead_group(command: &mut Command) {
    command.process_group(0);
}

/// Asks one process to end.
pub fn terminate(child: &mut std::process::Child) -> io::Result<()> {
    Ok(nix::sys::signal::kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM)?)
}

/// A process's exit code as a shell would give it: a signal counts as 128 plus its number.
pub fn exit_code(status: ExitStatus) -> i32 {
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0))
}

/// The id of the process that started this one, where the system tells.
pub fn parent_id() -> Option<u32> {
    Some(std::os::unix::process::parent_id())
}

/// This machine's name.
pub fn host_name() -> Option<std::ffi::OsString> {
    Some(nix::sys::utsname::uname().ok()?.nodename().to_owned())
}

/// Kills commands if this process dies. They would otherwise go on writing during the next run.
#[derive(Default)]
pub struct Watchdog(Option<std::process::Child>);

impl Watchdog {
    /// Says which commands run now.
    pub fn guard(&mut self, leaders: impl Iterator<Item = u32>) {
        if self.0.is_none() {
            let mut command = Command::new("/bin/sh");
            command.args(["-c", WATCHDOG]).env_clear().current_dir("/").process_group(0);
            self.0 = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
        }
        let groups: String = leaders.map(|leader| format!("-{leader} ")).chain(["\n".to_owned()]).collect();
        if let Some(pipe) = self.0.as_mut().and_then(|watchdog| watchdog.stdin.as_mut()) {
            pipe.write_all(groups.as_bytes()).or_log("tell the watchdog");
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some(watchdog) = &mut self.0 {
            watchdog.wait().or_log("wait for the watchdog");
        }
    }
}
