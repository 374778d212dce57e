//! This process's standard output and error, with no buffer before them.

use std::{
    io,
    os::fd::{AsFd, BorrowedFd},
    sync::LazyLock,
};

use nix::{
    errno::Errno,
    poll::{PollFd, PollFlags, poll},
};

/// How many bytes a pipe that has room takes without blocking.
pub const PIECE: usize = libc::PIPE_BUF;

/// One of the two streams.
pub struct Output(BorrowedFd<'static>);

impl Output {
    /// Standard output, and standard error.
    pub fn both() -> [Self; 2] {
        static STREAMS: LazyLock<(io::Stdout, io::Stderr)> = LazyLock::new(|| (io::stdout(), io::stderr()));
        [STREAMS.0.as_fd(), STREAMS.1.as_fd()].map(Self)
    }

    /// Whether [`Self::await_room`] tells anything. A regular file has no reader to wait for.
    pub fn can_be_awaited(&self) -> bool {
        !nix::sys::stat::fstat(self.0).is_ok_and(|it| it.st_mode & libc::S_IFMT == libc::S_IFREG)
    }

    /// Waits for at most this long, and says whether a write of a [`PIECE`] would now return at once.
    pub fn await_room(&self, milliseconds: u16) -> bool {
        loop {
            match poll(&mut [PollFd::new(self.0, PollFlags::POLLOUT)], milliseconds) {
                Err(Errno::EINTR) => {}
                outcome => return outcome != Ok(0),
            }
        }
    }

    /// Writes some of the bytes, and says how many.
    pub fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        Ok(nix::unistd::write(self.0, bytes)?)
    }

    /// Whether the reader is known to have left.
    pub fn has_no_reader(&self) -> bool {
        // With no event asked for, only an error or a hang-up counts.
        cfg!(target_os = "linux") && poll(&mut [PollFd::new(self.0, PollFlags::empty())], 0u8) == Ok(1)
    }
}
