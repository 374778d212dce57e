//! What a command gets as input through descriptors. Input that it may have read makes its result uncacheable.

use std::{
    fs::File,
    io::{self, IsTerminal, Read},
    os::{fd::AsFd, unix::fs::FileTypeExt},
    process::Stdio,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use bstr::ByteSlice;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use rage_graph::{Stdin, Task};

static ARRIVED: AtomicBool = AtomicBool::new(false);

/// What rage's own standard input is, for a command that is to get it.
pub fn own_stdin() -> Stdin {
    io::stdin().as_fd().try_clone_to_owned().map_or(Stdin::Empty, |copy| classify(&File::from(copy)))
}

fn classify(input: &File) -> Stdin {
    let Ok(metadata) = input.metadata() else { return Stdin::Empty };
    let is_empty_file = metadata.is_file() && metadata.len() == 0;
    if input.is_terminal() || metadata.file_type().is_char_device() || metadata.is_dir() || is_empty_file {
        return Stdin::Empty;
    }
    let mut entry = [PollFd::new(input.as_fd(), PollFlags::POLLIN)];
    match poll(&mut entry, PollTimeout::ZERO).ok().and(entry[0].revents()) {
        Some(events) if events.is_empty() => Stdin::Silent,
        Some(PollFlags::POLLHUP) => Stdin::Empty,
        _ => Stdin::Waiting,
    }
}

/// The descriptors past standard error that rage was given, each with what it held then.
pub struct Descriptors(Vec<(i32, Stdin)>);

impl Descriptors {
    pub fn find() -> Self {
        // make hands out its job tokens through a pipe, and they steer nothing.
        let make_flags = std::env::var("MAKEFLAGS").unwrap_or_default();
        let inherited = rage_sandbox_user::inherited_descriptors().into_iter();
        let inputs = inherited.filter(|(number, _)| !make_flags.contains(&format!("={number},")));
        Self(inputs.map(|(number, file)| (number, classify(&file))).collect())
    }

    /// Whether a task may get input from one. CI systems leak idle pipes, which count only for a script that names them.
    pub fn may_feed(&self, task: &Task) -> bool {
        self.0.iter().any(|(number, content)| {
            let is_named = || {
                let names = [format!("/fd/{number}"), format!("<&{number}")];
                task.steps.iter().any(|step| names.iter().any(|name| step.bytes().contains_str(name)))
            };
            *content == Stdin::Waiting || (*content == Stdin::Silent && task.is_command()) || is_named()
        })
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
