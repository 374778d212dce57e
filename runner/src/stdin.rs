//! What a command gets as standard input. Input that it may have read makes its result uncacheable.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    os::{fd::AsFd, unix::fs::FileTypeExt},
    process::Stdio,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

static ARRIVED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stdin {
    /// A terminal, `/dev/null`, or something at its end. The command gets `/dev/null`.
    Empty,
    /// There is input, and the command gets it.
    Waiting,
    /// A pipe with nothing in it yet, as CI systems leave open. A command that ends before anything comes read none.
    Silent,
}

impl Stdin {
    pub fn of_this_process() -> Self {
        let stdin = io::stdin();
        let Ok(metadata) = stdin.as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).metadata()) else {
            return Self::Empty;
        };
        if stdin.is_terminal() || metadata.file_type().is_char_device() || (metadata.is_file() && metadata.len() == 0) {
            return Self::Empty;
        }
        let mut entry = [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)];
        match poll(&mut entry, PollTimeout::ZERO).ok().and(entry[0].revents()) {
            Some(events) if events.is_empty() => Self::Silent,
            Some(PollFlags::POLLHUP) => Self::Empty,
            _ => Self::Waiting,
        }
    }

    pub fn connect(self) -> io::Result<Stdio> {
        match self {
            Self::Empty => Ok(Stdio::null()),
            Self::Waiting => Ok(Stdio::inherit()),
            Self::Silent => {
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
    pub fn has_spoken(self) -> bool {
        self == Self::Silent && ARRIVED.load(SeqCst)
    }
}
