//! Writes to rage's standard output and error, whose readers may be slow or gone.

use std::{
    io::{self, IsTerminal},
    sync::{
        LazyLock, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use bstr::ByteSlice;
use rage_cache::Stream;
use rage_model::cancel;
use rage_system::stdio::{Output, PIECE};

/// How many milliseconds an interrupted run waits for a reader that takes nothing.
const PATIENCE: u16 = 200;

/// What is known of one of the two streams.
struct Outlet {
    output: Output,
    /// False for a regular file, which has no reader to wait for.
    may_block: bool,
    is_terminal: bool,
    /// An interrupted run has waited for the reader in vain, and waits no more.
    is_stalled: AtomicBool,
    /// Why a write first failed.
    failure: OnceLock<io::Error>,
}

impl Outlet {
    fn of(stream: Stream) -> &'static Self {
        static OUTLETS: LazyLock<[Outlet; 2]> = LazyLock::new(|| {
            let [stdout, stderr] = Output::both();
            [(stdout, io::stdout().is_terminal()), (stderr, io::stderr().is_terminal())].map(|(output, is_terminal)| {
                Outlet {
                    may_block: output.can_be_awaited(),
                    output,
                    is_terminal,
                    is_stalled: AtomicBool::new(false),
                    failure: OnceLock::new(),
                }
            })
        });
        &OUTLETS[usize::from(stream == Stream::Stderr)]
    }

    /// False if the run is interrupted, and the reader takes nothing.
    fn await_room(&self) -> bool {
        loop {
            let was_interrupted = cancel::is_interrupted();
            if self.output.await_room(if self.is_stalled.load(SeqCst) { 0 } else { PATIENCE }) {
                return true;
            }
            if was_interrupted {
                self.is_stalled.store(true, SeqCst);
                return false;
            }
        }
    }
}

/// As much of the bytes as a pipe with room takes without blocking. It ends with a whole line if it can.
fn piece(bytes: &[u8]) -> &[u8] {
    let Some(front) = bytes.get(..PIECE).filter(|_| bytes.len() > PIECE) else { return bytes };
    front.rfind_byte(b'\n').map_or(front, |end| &front[..=end])
}

/// Writes all the bytes as they are, and waits for room until the run is interrupted.
pub fn write_raw(stream: Stream, mut bytes: &[u8]) -> io::Result<()> {
    let (stdout, stderr, outlet) = (io::stdout(), io::stderr(), Outlet::of(stream));
    let _turn = (stream == Stream::Stdout).then(|| stdout.lock()).ok_or_else(|| stderr.lock());
    while !bytes.is_empty() {
        if outlet.may_block && !outlet.await_room() {
            return Ok(());
        }
        match outlet.output.write(if outlet.may_block { piece(bytes) } else { bytes }) {
            Ok(length) => bytes = &bytes[length..],
            // Another process may have made the stream non-blocking.
            Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {}
            Err(error) => {
                outlet.failure.get_or_init(|| io::Error::new(error.kind(), error.to_string()));
                return Err(error);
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
    let outlet = Outlet::of(stream);
    outlet.failure.get().is_some() || (outlet.may_block && outlet.output.has_no_reader())
}

/// Fails if output to the stream has been lost, as on a full disk. A reader such as `head` that has left lost nothing.
pub fn check(stream: Stream) -> io::Result<()> {
    let Some(failure) = Outlet::of(stream).failure.get().filter(|it| it.kind() != io::ErrorKind::BrokenPipe) else {
        return Ok(());
    };
    let name = if stream == Stream::Stdout { "output" } else { "error" };
    Err(io::Error::other(format!("cannot write to standard {name}: {failure}")))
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
