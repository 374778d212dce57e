//! Terminals: rage's own, and those that it makes for commands.

use std::{fs::File, io};

use rustix::{
    fs::{Mode, OFlags},
    io::FdFlags,
    pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt},
    termios::{Winsize, tcsetwinsize},
};

use crate::Size;

/// Makes a pseudo-terminal, and gives rage's end and the command's.
pub fn open(size: Size) -> io::Result<(File, File)> {
    #[cfg(target_os = "linux")]
    let own = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
    #[cfg(not(target_os = "linux"))]
    let own = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    rustix::io::fcntl_setfd(&own, FdFlags::CLOEXEC)?;
    grantpt(&own)?;
    unlockpt(&own)?;
    // It is not made the command's controlling terminal, which would hang up on the rest once the shell has ended.
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let other = File::from(rustix::fs::open(ptsname(&own, Vec::new())?, flags, Mode::empty())?);
    resize(&other, size)?;
    Ok((own.into(), other))
}

/// Gives a pseudo-terminal a new size.
pub fn resize(terminal: &File, Size { rows, columns }: Size) -> io::Result<()> {
    Ok(tcsetwinsize(terminal, Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 })?)
}

/// Whether rage may read keys. A job in the background would be stopped for that.
pub fn has_keyboard() -> bool {
    nix::unistd::tcgetpgrp(io::stdin()) == Ok(nix::unistd::getpgrp())
}
