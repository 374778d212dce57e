//! What a command's standard streams are connected to: pipes, or pseudo-terminals.

use std::{fs::File, io, os::fd::OwnedFd, process::Command};

use rage_cache::Stream;
use rage_graph::Task;
use rustix::{
    fs::{Mode, OFlags},
    io::FdFlags,
    pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt},
    termios::{Winsize, tcsetwinsize},
};

use crate::stdin;

/// rage's ends of a command's streams.
#[derive(Default)]
pub struct Streams {
    pub outputs: Vec<(Stream, File)>,
    /// Held open for as long as the command runs, since watchers end when their input does.
    pub input: Option<File>,
    pub is_terminal: bool,
}

/// rage's end and the command's.
fn terminal(size: Winsize) -> io::Result<(OwnedFd, OwnedFd)> {
    #[cfg(target_os = "linux")]
    let own = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
    #[cfg(not(target_os = "linux"))]
    let own = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    rustix::io::fcntl_setfd(&own, FdFlags::CLOEXEC)?;
    grantpt(&own)?;
    unlockpt(&own)?;
    // It is not made the command's controlling terminal, which would hang up on the rest once the shell has ended.
    let other =
        rustix::fs::open(ptsname(&own, Vec::new())?, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
    tcsetwinsize(&other, size)?;
    Ok((own, other))
}

fn pipe() -> io::Result<(OwnedFd, OwnedFd)> {
    io::pipe().map(|(reader, writer)| (reader.into(), writer.into()))
}

/// Only a task that is never cached gets input. A test runner would take a terminal there for leave to go on watching.
pub fn connect(command: &mut Command, task: &Task, size: Option<Winsize>) -> io::Result<Streams> {
    let takes_input = task.is_persistent() || task.is_interactive();
    // Where there are no terminals to be had, as in some containers, pipes do.
    let first = size.filter(|_| !task.is_command()).and_then(|size| terminal(size).ok());
    let is_terminal = first.is_some();
    let (stdout, to_stdout) = first.map_or_else(pipe, Ok)?;
    if is_terminal && takes_input {
        rustix::fs::fcntl_setfl(&stdout, OFlags::NONBLOCK)?;
        command.stdin(to_stdout.try_clone()?).stderr(to_stdout.try_clone()?).stdout(to_stdout);
        let input = Some(stdout.try_clone()?.into());
        return Ok(Streams { outputs: vec![(Stream::Stdout, stdout.into())], input, is_terminal });
    }
    let (stderr, to_stderr) =
        size.filter(|_| is_terminal).and_then(|size| terminal(size).ok()).map_or_else(pipe, Ok)?;
    command.stdout(to_stdout).stderr(to_stderr);
    let mut input = None;
    if takes_input && !task.is_command() {
        let (reader, writer) = pipe()?;
        rustix::fs::fcntl_setfl(&writer, OFlags::NONBLOCK)?;
        command.stdin(reader);
        input = Some(writer.into());
    } else {
        command.stdin(stdin::connect(task.stdin)?);
    }
    if is_terminal {
        // Nobody could page through the output.
        command.env("PAGER", "cat").env("GIT_PAGER", "cat");
    }
    Ok(Streams { outputs: vec![(Stream::Stdout, stdout.into()), (Stream::Stderr, stderr.into())], input, is_terminal })
}
