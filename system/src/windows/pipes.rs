//! Windows cannot wait for several pipes at once, so rage looks into each in turn.

use std::{
    fs::File,
    io::{self, IsTerminal},
    os::windows::io::{AsRawHandle, FromRawHandle},
    ptr::{null, null_mut},
    time::{Duration, Instant},
};

use windows_sys::Win32::System::Pipes::{CreatePipe, PIPE_NOWAIT, PeekNamedPipe, SetNamedPipeHandleState};

use super::check;
use crate::Stdin;

/// With the usual 4 KB, a command that prints much would spend its time waiting for rage's next look.
const CAPACITY: u32 = 1 << 20;
const PAUSE: Duration = Duration::from_millis(4);

/// The end that reads, and the end that writes.
pub fn pipe() -> io::Result<(File, File)> {
    let (mut reader, mut writer) = (null_mut(), null_mut());
    // SAFETY: the call writes one handle to each, and nothing else holds those.
    unsafe {
        check(CreatePipe(&mut reader, &mut writer, null(), CAPACITY))?;
        Ok((File::from_raw_handle(reader), File::from_raw_handle(writer)))
    }
}

/// Keeps a write from waiting for room.
pub fn set_nonblocking(pipe: &File) -> io::Result<()> {
    // SAFETY: the handle is open, and the mode outlives the call.
    check(unsafe { SetNamedPipeHandleState(pipe.as_raw_handle(), &PIPE_NOWAIT, null(), null()) })
}

/// Waits for at most this long until one of the pipes has data or has ended, and says of each whether it has.
pub fn await_readable<'a>(pipes: impl Iterator<Item = &'a File>, milliseconds: u16) -> Vec<bool> {
    let (pipes, deadline) = (Vec::from_iter(pipes), Instant::now() + Duration::from_millis(milliseconds.into()));
    loop {
        let ready: Vec<bool> = pipes.iter().map(|pipe| is_readable(pipe)).collect();
        if ready.contains(&true) || Instant::now() >= deadline {
            return ready;
        }
        std::thread::sleep(PAUSE);
    }
}

fn is_readable(pipe: &File) -> bool {
    let mut waiting = 0;
    // SAFETY: the handle is open, and the call writes only the one number.
    let is_open = unsafe { PeekNamedPipe(pipe.as_raw_handle(), null_mut(), 0, null_mut(), &mut waiting, null_mut()) };
    is_open == 0 || waiting > 0
}

/// Anything but a console is passed on as it is. Only the cache would need to know more.
pub fn own_stdin() -> Stdin {
    if io::stdin().is_terminal() { Stdin::Empty } else { Stdin::Waiting }
}
