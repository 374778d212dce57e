//! The pipes between rage and a command.

use std::{
    fs::File,
    io::{self, IsTerminal},
    os::{
        fd::{AsFd, OwnedFd},
        unix::fs::FileTypeExt,
    },
};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::Stdin;

/// The end that reads, and the end that writes.
pub fn pipe() -> io::Result<(File, File)> {
    io::pipe().map(|(reader, writer)| (OwnedFd::from(reader).into(), OwnedFd::from(writer).into()))
}

/// Keeps a write from waiting for room.
pub fn set_nonblocking(file: &File) -> io::Result<()> {
    Ok(rustix::fs::fcntl_setfl(file, rustix::fs::OFlags::NONBLOCK)?)
}

/// Waits for at most this long until one of the files has data or has ended, and says of each whether it has.
pub fn await_readable<'a>(files: impl Iterator<Item = &'a File>, milliseconds: u16) -> Vec<bool> {
    let mut waiting: Vec<PollFd> = files.map(|file| PollFd::new(file.as_fd(), PollFlags::POLLIN)).collect();
    // A wait that a signal cuts short leaves them all not ready.
    _ = poll(&mut waiting, milliseconds);
    waiting.iter().map(|entry| entry.any().unwrap_or(true)).collect()
}

/// What this process's standard input holds.
pub fn own_stdin() -> Stdin {
    io::stdin().as_fd().try_clone_to_owned().map_or(Stdin::Empty, |copy| input_of(&File::from(copy)))
}

pub(super) fn input_of(file: &File) -> Stdin {
    let Ok(metadata) = file.metadata() else { return Stdin::Empty };
    let is_empty_file = metadata.is_file() && metadata.len() == 0;
    if file.is_terminal() || metadata.file_type().is_char_device() || metadata.is_dir() || is_empty_file {
        return Stdin::Empty;
    }
    let mut entry = [PollFd::new(file.as_fd(), PollFlags::POLLIN)];
    match poll(&mut entry, PollTimeout::ZERO).ok().and(entry[0].revents()) {
        Some(events) if events.is_empty() => Stdin::Silent,
        Some(PollFlags::POLLHUP) => Stdin::Empty,
        _ => Stdin::Waiting,
    }
}
