//! Windows.

pub mod fs;
mod job;
pub mod pipes;
mod ports;
pub mod process;
pub mod programs;
pub mod signals;
pub mod stdio;

/// Without a tracer rage caches nothing.
pub const HAS_TRACER: bool = false;

/// Programs on Windows pass no numbered descriptors to each other, and have no limit to raise.
pub mod descriptors {
    /// Does nothing.
    pub fn raise_limit() {}

    /// None.
    pub fn inherited() -> Vec<(i32, crate::Stdin)> {
        Vec::new()
    }
}

/// rage makes no terminals on Windows, so commands write to pipes.
pub mod terminal {
    use std::{fs::File, io};

    use crate::Size;

    /// Fails.
    pub fn open(_: Size) -> io::Result<(File, File)> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Fails.
    pub fn resize(_: &File, _: Size) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// False, as there are no terminals to pass keys to. A lone server still gets the console itself.
    pub fn has_keyboard() -> bool {
        false
    }
}

/// Turns the answer of a call that gives zero on failure into a result.
fn check(answer: windows_sys::core::BOOL) -> std::io::Result<()> {
    if answer == 0 { Err(std::io::Error::last_os_error()) } else { Ok(()) }
}
