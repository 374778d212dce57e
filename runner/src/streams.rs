//! What a command's standard streams are connected to: pipes, or pseudo-terminals.

use std::{fs::File, io, process::Command};

use rage_cache::Stream;
use rage_graph::Task;
use rage_system::{
    Size,
    pipes::{pipe, set_nonblocking},
    terminal,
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

/// Only a task that is never cached gets input. With a terminal on stdin, vitest enters watch mode and never exits.
pub fn connect(command: &mut Command, task: &Task, size: Option<Size>) -> io::Result<Streams> {
    let takes_input = task.is_persistent() || task.is_interactive();
    // Where there are no terminals to be had, as in some containers, pipes do.
    let first = size.filter(|_| !task.is_command()).and_then(|size| terminal::open(size).ok());
    let is_terminal = first.is_some();
    let (stdout, to_stdout) = first.map_or_else(pipe, Ok)?;
    if is_terminal && takes_input {
        set_nonblocking(&stdout)?;
        command.stdin(to_stdout.try_clone()?).stderr(to_stdout.try_clone()?).stdout(to_stdout);
        let input = Some(stdout.try_clone()?);
        return Ok(Streams { outputs: vec![(Stream::Stdout, stdout)], input, is_terminal });
    }
    let (stderr, to_stderr) =
        size.filter(|_| is_terminal).and_then(|size| terminal::open(size).ok()).map_or_else(pipe, Ok)?;
    command.stdout(to_stdout).stderr(to_stderr);
    let mut input = None;
    if takes_input && !task.is_command() {
        let (reader, writer) = pipe()?;
        set_nonblocking(&writer)?;
        command.stdin(reader);
        input = Some(writer);
    } else {
        command.stdin(stdin::connect(task.stdin)?);
    }
    if is_terminal {
        // Nobody could page through the output.
        command.env("PAGER", "cat").env("GIT_PAGER", "cat");
    }
    Ok(Streams { outputs: vec![(Stream::Stdout, stdout), (Stream::Stderr, stderr)], input, is_terminal })
}
