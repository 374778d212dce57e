//! The one way in which a signal ends rage's own work. A signal is for the whole process, and so is this state.
//!
//! There are two stages. Once the process is *interrupted*, it starts nothing new and tidies up. If that takes too long,
//! it is *cancelled*: every long read or copy fails, and nothing more is written to the cache. So a hash that was cut
//! short can never become part of a stored result.

use std::{
    io::{self, Read},
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static IS_CANCELLED: AtomicBool = AtomicBool::new(false);

/// Enters the first stage.
pub fn interrupt() {
    IS_INTERRUPTED.store(true, SeqCst);
}

/// Enters the second stage.
pub fn cancel() {
    interrupt();
    IS_CANCELLED.store(true, SeqCst);
}

/// Whether a signal has asked rage to end.
pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}

/// Whether the time for tidying up is over.
pub fn is_cancelled() -> bool {
    IS_CANCELLED.load(SeqCst)
}

/// Fails once the process is cancelled. A long loop calls this at each step.
pub fn check() -> io::Result<()> {
    // The standard library would try an error of the kind `Interrupted` again.
    if is_cancelled() { Err(io::Error::other("the run was interrupted")) } else { Ok(()) }
}

/// A reader that fails once the process is cancelled.
pub struct Cancellable<R>(pub R);

impl<R: Read> Read for Cancellable<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        check()?;
        self.0.read(buffer)
    }
}
