//! What a command gets as standard input. Input that it may have read makes its result uncacheable.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    os::{fd::AsFd, unix::fs::FileTypeExt},
    process::Stdio,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use rage_graph::Stdin;

static ARRIVED: AtomicBool = AtomicBool::new(false);

/// What rage's own standard input is, for a command that is to get it.
pub fn own_stdin() -> Stdin {
    let stdin = io::stdin();
    let Ok(metadata) = stdin.as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).metadata()) else {
        return Stdin::Empty;
    };
    if stdin.is_terminal() || metadata.file_type().is_char_device() || (metadata.is_file() && metadata.len() == 0) {
        return Stdin::Empty;
    }
    let mut entry = [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)];
    match poll(&mut entry, PollTimeout::ZERO).ok().and(entry[0].revents()) {
        Some(events) if events.is_empty() => Stdin::Silent,
        Some(PollFlags::POLLHUP) => Stdin::Empty,
        _ => Stdin::Waiting,
    }
}

pub fn connect(stdin: Stdin) -> io::Result<Stdio> {
    match stdin {
        Stdin::Empty => Ok(Stdio::null()),
        Stdin::Waiting => Ok(Stdio::inherit()),
        Stdin::Silent => {
            let (reader, mut writer) = io::pipe()?;
            std::thread::spawn(move || {
                let mut first = [0];
                let length = io::stdin().read(&mut first)?;
                ARRIVED.store(true, SeqCst);
                io::copy(&mut first[..length].chain(io::stdin()), &mut writer)
            });
            Ok(reader.into())
        }
    }
}

/// Whether input, or its end, has come since the command started.
pub fn may_have_been_read(stdin: Stdin) -> bool {
    stdin == Stdin::Silent && ARRIVED.load(SeqCst)
}
