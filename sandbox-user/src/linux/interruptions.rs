//! Notices that a signal has interrupted a call, for a task whose processes could not all be guarded.
//!
//! The kernel numbers a filter's calls one by one, and withdraws one that is interrupted while it waits.

use std::{
    io::{self, PipeReader, PipeWriter},
    os::fd::AsRawFd,
};

use nix::{sys::wait::waitpid, unistd::Pid};
use rage_model::OrLog;

use super::notification::close_all_but;

#[derive(Default)]
pub struct Interruptions {
    /// The lowest and highest numbers of the calls that were let through.
    range: Option<(u64, u64)>,
    count: u64,
    /// A process has a handler that would fail an interrupted call.
    pub matter: bool,
}

impl Interruptions {
    pub fn note_answered(&mut self, id: u64) {
        self.range = Some(self.range.map_or((id, id), |(low, high)| (low.min(id), high.max(id))));
        self.count += 1;
    }

    pub fn may_have_failed_a_call(&self) -> bool {
        self.matter && self.range.is_some_and(|(low, high)| high - low + 1 != self.count)
    }
}

/// A process with the task's filter that makes one call at the end, so that the last number is known.
pub struct Sentinel {
    process: Pid,
}

impl Sentinel {
    /// Forks it from the thread that has the filter. It makes its call once the pipe's other end is closed.
    pub fn start(pipe: &PipeReader) -> io::Result<Self> {
        // SAFETY: the child makes only system calls, which is all that is allowed after `fork` with threads.
        unsafe {
            let process = nix::Error::result(libc::fork())?;
            if process == 0 {
                close_all_but(pipe.as_raw_fd());
                while libc::read(pipe.as_raw_fd(), [0u8].as_mut_ptr().cast(), 1) < 0 {}
                libc::access(c"/proc".as_ptr(), libc::F_OK);
                libc::_exit(0);
            }
            Ok(Self { process: Pid::from_raw(process) })
        }
    }

    /// Has it make its call and end.
    pub fn finish(self, pipe: PipeWriter) {
        drop(pipe);
        waitpid(self.process, None).or_log("wait for a helper");
    }
}
