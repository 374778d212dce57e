//! Writes to rage's standard output and error, whose readers may be slow or gone.

use std::{
    io::{self, IsTerminal},
    os::fd::{AsFd, BorrowedFd},
    sync::{
        LazyLock, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use bstr::ByteSlice;
use nix::{
    errno::Errno,
    libc::{PIPE_BUF, S_IFMT, S_IFREG},
    poll::{PollFd, PollFlags, poll},
    sys::stat::fstat,
};
use rage_cache::Stream;
use rage_model::cancel;

/// How many milliseconds an interrupted run waits for a reader that takes nothing.
const PATIENCE: u16 = 200;

/// What is known of one of the two streams.
struct Outlet {
    /// False for a regular file, which has no reader to wait for.
    may_block: bool,
    is_terminal: bool,
    /// An interrupted run has waited for the reader in vain, and waits no more.
    is_stalled: AtomicBool,
    /// Why a write first failed.
    failure: OnceLock<Errno>,
}

impl Outlet {
    fn of(stream: Stream) -> &'static Self {
        static OUTLETS: LazyLock<[Outlet; 2]> = LazyLock::new(|| {
            [io::stdout().as_fd(), io::stderr().as_fd()].map(|descriptor| Outlet {
                may_block: !fstat(descriptor).is_ok_and(|it| it.st_mode & S_IFMT == S_IFREG),
                is_terminal: descriptor.is_terminal(),
                is_stalled: AtomicBool::new(false),
                failure: OnceLock::new(),
            })
        });
        &OUTLETS[usize::from(stream == Stream::Stderr)]
    }

    /// False if the run is interrupted, and the reader takes nothing.
    fn await_room(&self, descriptor: BorrowedFd) -> bool {
        loop {
            let was_interrupted = cancel::is_interrupted();
            let patience = if self.is_stalled.load(SeqCst) { 0 } else { PATIENCE };
            match poll(&mut [PollFd::new(descriptor, PollFlags::POLLOUT)], patience) {
                Ok(0) if was_interrupted => {
                    self.is_stalled.store(true, SeqCst);
                    return false;
                }
                Ok(0) | Err(Errno::EINTR) => {}
                _ => return true,
            }
        }
    }
}

/// As much of the bytes as a pipe with room takes without blocking. It ends with a whole line if it can.
fn piece(bytes: &[u8]) -> &[u8] {
    let Some(front) = bytes.get(..PIPE_BUF).filter(|_| bytes.len() > PIPE_BUF) else { return bytes };
    front.rfind_byte(b'\n').map_or(front, |end| &front[..=end])
}

/// Writes all the bytes as they are, and waits for room until the run is interrupted.
pub fn write_raw(stream: Stream, mut bytes: &[u8]) -> io::Result<()> {
    let (stdout, stderr, outlet) = (io::stdout(), io::stderr(), Outlet::of(stream));
    let _turn = (stream == Stream::Stdout).then(|| stdout.lock()).ok_or_else(|| stderr.lock());
    let descriptor = if stream == Stream::Stdout { stdout.as_fd() } else { stderr.as_fd() };
    while !bytes.is_empty() {
        if outlet.may_block && !outlet.await_room(descriptor) {
            return Ok(());
        }
        match nix::unistd::write(descriptor, if outlet.may_block { piece(bytes) } else { bytes }) {
            Ok(length) => bytes = &bytes[length..],
            // Another process may have made the stream non-blocking.
            Err(Errno::EAGAIN | Errno::EINTR) => {}
            Err(error) => {
                outlet.failure.get_or_init(|| error);
                return Err(error.into());
            }
        }
    }
    Ok(())
}

pub fn is_terminal(stream: Stream) -> bool {
    Outlet::of(stream).is_terminal
}

/// Whether a write to the stream has failed, or would because its reader has left.
pub fn is_closed(stream: Stream) -> bool {
    let (stdout, stderr, outlet) = (io::stdout(), io::stderr(), Outlet::of(stream));
    let descriptor = if stream == Stream::Stdout { stdout.as_fd() } else { stderr.as_fd() };
    // With no event asked for, only an error or a hang-up counts.
    let has_no_reader = || poll(&mut [PollFd::new(descriptor, PollFlags::empty())], 0u8) == Ok(1);
    outlet.failure.get().is_some() || (outlet.may_block && cfg!(target_os = "linux") && has_no_reader())
}

/// Fails if output to the stream has been lost, as on a full disk. A reader such as `head` that has left lost nothing.
pub fn check(stream: Stream) -> io::Result<()> {
    let Some(failure) = Outlet::of(stream).failure.get().filter(|it| **it != Errno::EPIPE) else { return Ok(()) };
    let name = if stream == Stream::Stdout { "output" } else { "error" };
    Err(io::Error::other(format!("cannot write to standard {name}: {}", io::Error::from(*failure))))
}

/// Standard output, for a command's answer. If the reader has left, the command still goes on to its own exit code.
pub struct Answer;

impl io::Write for Answer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_raw(Stream::Stdout, bytes).or_else(|_| check(Stream::Stdout)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
