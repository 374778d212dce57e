//! This process's standard output and error. A write to either simply waits for its reader.

use std::{
    io::{self, IsTerminal, Write},
    os::windows::io::{AsRawHandle, RawHandle},
};

use windows_sys::Win32::System::Console::{ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode, SetConsoleMode};

/// Not used, as no stream can be awaited.
pub const PIECE: usize = 4096;

/// One of the two streams.
pub struct Output {
    is_error: bool,
    is_console: bool,
}

impl Output {
    /// Standard output, and standard error. A console is told to act on colour codes.
    pub fn both() -> [Self; 2] {
        [io::stdout().as_raw_handle(), io::stderr().as_raw_handle()].into_iter().for_each(allow_colours);
        [
            Self { is_error: false, is_console: io::stdout().is_terminal() },
            Self { is_error: true, is_console: io::stderr().is_terminal() },
        ]
    }

    /// False.
    pub fn can_be_awaited(&self) -> bool {
        false
    }

    /// True.
    pub fn await_room(&self, _: u16) -> bool {
        true
    }

    /// Writes all the bytes. A console takes only UTF-8, which `cmd.exe` does not write in every language.
    pub fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        let text = self.is_console.then(|| String::from_utf8_lossy(bytes));
        let stream: &mut dyn Write = if self.is_error { &mut io::stderr() } else { &mut io::stdout() };
        stream.write_all(text.as_ref().map_or(bytes, |text| text.as_bytes()))?;
        stream.flush().map(|()| bytes.len())
    }

    /// False.
    pub fn has_no_reader(&self) -> bool {
        false
    }
}

fn allow_colours(stream: RawHandle) {
    let mut mode = 0;
    // SAFETY: the first call writes only the one number, and both fail on a handle that is no console's.
    unsafe {
        if GetConsoleMode(stream, &mut mode) != 0 {
            SetConsoleMode(stream, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
        }
    }
}
