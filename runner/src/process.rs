//! Starts a task's commands one after another, and carries their output.

use std::{
    io::{self, Read},
    os::{fd::AsFd, unix::process::ExitStatusExt},
    process::{Command, ExitStatus},
    time::{Duration, Instant},
};

use nix::poll::{PollFd, PollFlags, poll};
use rage_cache::{LogWriter, Stream};
use rage_engine::{outputs::TaskTree, policy::TRACED};
use rage_graph::Step;
use rage_sandbox_user::{Process, Session};
use rage_workspace::PackageManager;

use crate::{Outcome, Run, stdin, yarn};

/// How long output may go on after a command has ended. Past this, a background process is holding the pipe.
const OUTPUT_GRACE: Duration = Duration::from_millis(500);
const POLL_MILLISECONDS: u16 = 20;

static TERMINAL: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

type Pipes = Vec<(Stream, io::PipeReader)>;

/// How a task's commands ended.
pub enum Ending {
    Succeeded,
    Failed(i32),
    Stopped,
}

impl Ending {
    pub fn outcome(self, on_success: impl FnOnce() -> Outcome) -> Outcome {
        match self {
            Self::Succeeded => on_success(),
            Self::Failed(code) => Outcome::Failed(code),
            Self::Stopped => Outcome::Stopped,
        }
    }
}

/// A process's exit code as a shell would give it: a signal counts as 128 plus its number.
pub fn exit_code(status: ExitStatus) -> i32 {
    status.code().unwrap_or_else(|| 128 + status.signal().unwrap_or(0))
}

/// Runs the steps until one fails. They are traced if there is a `session`.
pub fn execute(
    run: &Run,
    tree: TaskTree,
    mut session: Option<&mut Session>,
    mut log: Option<&mut LogWriter>,
) -> Ending {
    let Run { reporter, control, .. } = run;
    let mut emit = |stream, bytes: &[u8]| {
        if let Some(log) = &mut log {
            log.write(stream, bytes);
        }
        reporter.output(tree.task, stream, bytes);
    };
    // One task has the terminal at a time. A server does not wait for it, as another may never let go.
    let terminal = match tree.task.is_interactive() {
        true if tree.task.is_persistent() => TERMINAL.try_lock(),
        is_interactive => is_interactive.then(|| TERMINAL.lock()),
    };
    for (step, narrow) in &tree.policy.steps {
        let mut command = command(run, tree, step, session.is_some());
        let program = command.get_program().to_owned();
        let started = match terminal {
            Some(_) => Process::untraced(&mut command).map(|process| (process, Vec::new())),
            None => start(tree, command, session.as_deref_mut(), *narrow),
        };
        let (mut process, pipes) = match started {
            Ok(started) => started,
            Err(error) => {
                emit(Stream::Stderr, format!("cannot start {}: {error}\n", program.display()).as_bytes());
                return Ending::Failed(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 });
            }
        };
        control.enrol(process.id(), tree.task.is_persistent());
        carry_output(&mut process, pipes, &mut emit);
        let status = process.wait();
        // A task that traps the signal may well exit with 0.
        if control.release(process.id()) {
            return Ending::Stopped;
        }
        match status.map_or(1, exit_code) {
            0 => {}
            code => return Ending::Failed(code),
        }
    }
    Ending::Succeeded
}

fn start(
    tree: TaskTree,
    mut command: Command,
    session: Option<&mut Session>,
    narrow: bool,
) -> io::Result<(Process, Pipes)> {
    let (stdout, to_stdout) = io::pipe()?;
    let (stderr, to_stderr) = io::pipe()?;
    Process::set_apart(&mut command);
    command.stdin(stdin::connect(tree.task.stdin)?).stdout(to_stdout).stderr(to_stderr);
    let process = match session {
        Some(session) => session.spawn(command, narrow),
        None => Process::untraced(&mut command),
    };
    Ok((process?, vec![(Stream::Stdout, stdout), (Stream::Stderr, stderr)]))
}

fn command(run: &Run, tree: TaskTree, step: &Step, traced: bool) -> Command {
    let cwd = tree.files.roots.absolute(&tree.task.dir);
    let mut command = match step {
        Step::Script { text, .. } => {
            let mut shell = Command::new(&run.worktree.workspace.settings.shell);
            shell.args(["-c", text]);
            shell
        }
        Step::Managed { words, .. } => {
            let mut manager = Command::new(&words[0]);
            manager.args(&words[1..]);
            manager
        }
        Step::Program(words) => {
            let mut program = Command::new(&words[0]);
            program.args(&words[1..]);
            program
        }
    };
    let mut variables = run.worktree.environment.for_step(run.worktree.workspace, tree.task, step, &cwd);
    if matches!(step, Step::Script { .. }) && run.worktree.workspace.manager == PackageManager::YarnBerry {
        yarn::add_commands(&run.store, &mut variables);
    }
    command.env_clear().envs(variables);
    if traced {
        command.env(TRACED, "1");
    }
    command.current_dir(cwd);
    command
}

fn carry_output(process: &mut Process, mut pipes: Pipes, emit: &mut impl FnMut(Stream, &[u8])) {
    let mut buffer = vec![0; 64 << 10];
    let mut deadline = None;
    while !pipes.is_empty() {
        // Once more after the deadline, because a slow reader of rage's own output may have used up the time.
        let is_last = deadline.is_some_and(|deadline| Instant::now() > deadline);
        let mut waiting: Vec<PollFd> =
            pipes.iter().map(|(_, pipe)| PollFd::new(pipe.as_fd(), PollFlags::POLLIN)).collect();
        let _ = poll(&mut waiting, POLL_MILLISECONDS);
        let ready: Vec<bool> = waiting.iter().map(|entry| entry.any().unwrap_or(true)).collect();
        let mut ready = ready.into_iter();
        pipes.retain_mut(|(stream, pipe)| {
            ready.next() != Some(true)
                || match pipe.read(&mut buffer) {
                    Ok(length @ 1..) => {
                        emit(*stream, &buffer[..length]);
                        true
                    }
                    Ok(0) => false,
                    Err(error) => error.kind() == io::ErrorKind::Interrupted,
                }
        });
        if is_last {
            return;
        }
        if deadline.is_none() && process.has_ended() {
            deadline = Some(Instant::now() + OUTPUT_GRACE);
        }
    }
}
