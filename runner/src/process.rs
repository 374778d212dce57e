//! Starts a task's commands one after another, and carries their output.

use std::{
    ffi::OsStr,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    process::Command,
    sync::atomic::Ordering::SeqCst,
    time::{Duration, Instant},
};

use rage_cache::Stream;
use rage_engine::{
    outputs::TaskTree,
    policy::{TRACED, ancestry_line},
};
use rage_graph::{Step, Task};
use rage_sandbox_user::{Process, Session};
use rage_system::{
    Subject,
    pipes::await_readable,
    process::{exit_code, set_apart},
    shell::script_command,
};
use rage_workspace::PackageManager;

use crate::{
    Outcome, Run, TaskReport, Trouble,
    chain::Chain,
    lines::Lines,
    streams::{self, Streams},
    test_files::TestRun,
    yarn,
};

/// How long output may go on after a command has ended. Past this, a background process is holding the pipe.
const OUTPUT_GRACE: Duration = Duration::from_millis(500);
const POLL_MILLISECONDS: u16 = 20;
/// A task that takes longer than this to stop is named.
const SLOW_STOP: Duration = Duration::from_secs(1);
/// How long a task that has timed out may take to clean up, before it is killed.
const TIMEOUT_GRACE: Duration = Duration::from_secs(3);
/// The exit code of a task that has timed out, as GNU `timeout` gives it.
const TIMED_OUT: i32 = 124;

static TERMINAL: parking_lot::Mutex<()> = parking_lot::Mutex::new(());

/// Gets a task's output, as it goes into the log.
pub type Listener<'a> = &'a mut dyn FnMut(Stream, &[u8]);

/// How a task's commands ended.
pub enum Ending {
    Succeeded,
    Failed(i32),
    /// They ran for longer than this.
    TimedOut(Duration),
    Stopped,
}

/// A task's timeout, once the task has started. Its commands share the time.
struct Deadline {
    limit: Duration,
    began: Instant,
    /// What the task's processes have in their environment.
    mark: String,
    has_passed: bool,
}

impl Ending {
    pub fn report(self, on_success: impl FnOnce() -> Outcome) -> TaskReport {
        match self {
            Self::Succeeded => TaskReport::of(on_success()),
            Self::Failed(code) => TaskReport::of(Outcome::Failed(code)),
            Self::TimedOut(limit) => {
                TaskReport { trouble: Some(Trouble::TimedOut(limit)), ..TaskReport::of(Outcome::Failed(TIMED_OUT)) }
            }
            Self::Stopped => TaskReport::of(Outcome::Stopped),
        }
    }
}

/// Whether the task may have found one of its streams closed, so that its log may lack some of its output.
pub fn was_cut_off(run: &Run, task: &Task) -> bool {
    [Stream::Stdout, Stream::Stderr].into_iter().any(|stream| run.reporter.is_closed(task, stream))
}

/// What a run that may be cached has of its own.
#[derive(Clone, Copy, Default)]
pub struct Provisions<'a> {
    /// Its `TMPDIR`.
    pub temporary: Option<&'a Path>,
    /// The file that stands in for the summary of a step of GitHub Actions.
    pub summary: Option<&'a Path>,
    /// Says which of its steps are skipped.
    pub chain: Option<&'a Chain>,
    /// Loads adapters into its test runners.
    pub tests: Option<&'a TestRun>,
}

/// Runs the steps until one fails. They are traced if there is a `session`.
pub fn execute(
    run: &Run,
    tree: TaskTree,
    mut session: Option<&mut Session>,
    Provisions { temporary, summary, chain, tests }: Provisions,
    listener: Listener,
) -> Ending {
    let (Run { reporter, control, .. }, task) = (run, tree.task);
    let mut emit = |stream, bytes: &[u8]| {
        if !bytes.is_empty() {
            listener(stream, bytes);
            chain.inspect(|chain| chain.hear(stream, bytes));
            reporter.output(task, stream, bytes);
        }
    };
    // One task has the terminal at a time. A server does not wait for it, as another may never let go.
    let terminal = match task.is_interactive() && !control.consoles.has_view.load(SeqCst) {
        true if task.is_persistent() => TERMINAL.try_lock(),
        is_interactive => is_interactive.then(|| TERMINAL.lock()),
    };
    Process::adopt_orphans();
    session.iter_mut().for_each(|session| session.halt_on_clash());
    let mark = ancestry_line(run.worktree.workspace, task);
    let limit = task.settings.timeout.and_then(|timeout| timeout.0).filter(|_| !task.is_persistent());
    let mut deadline =
        limit.map(|limit| Deadline { limit, began: Instant::now(), mark: mark.clone(), has_passed: false });
    let mut steps = tree.policy.steps.iter().enumerate().peekable();
    while let Some((position, (step, narrow))) = steps.peek() {
        if let Some((chain, session)) = chain.zip(session.as_deref_mut()) {
            if !chain.reach(run, tree, *position, &mut emit) {
                steps.next();
                continue;
            }
            session.begin_step(*position);
        }
        let mut command = command(run, tree, step, session.is_some());
        command.envs(temporary.map(|folder| ("TMPDIR", folder)));
        crate::step_files::redirect(&mut command, summary);
        if let Some(tests) = tests.filter(|_| session.is_some()) {
            tests.begin_step(*position, &mut command);
        }
        let program = command.get_program().to_owned();
        let started = match terminal {
            Some(_) => Process::untraced(&mut command).map(|process| (process, Streams::default())),
            None => start(run, task, command, session.as_deref_mut(), *narrow),
        };
        let (mut process, mut streams) = match started {
            Ok(started) => started,
            Err(error) => {
                emit(Stream::Stderr, format!("cannot start {}: {error}\n", program.display()).as_bytes());
                return Ending::Failed(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 });
            }
        };
        control.enrol(process.id(), &task.id, task.is_persistent());
        run.gate.command_started(tree.index as u64, Subject { leader: process.id(), mark: mark.clone() });
        let console = streams.input.take().map(|input| (control.consoles.of(&task.id), input));
        let console = console.map(|(console, input)| {
            console.set_input(Some(input));
            console
        });
        let code = attend(run, task, &mut process, streams, session.as_deref_mut(), deadline.as_mut(), &mut emit);
        run.gate.command_ended(tree.index as u64, process.spent());
        console.inspect(|console| console.set_input(None));
        let was_stopped = control.release(process.id());
        if was_stopped {
            Process::collect_orphans();
        }
        if let Some(deadline) = deadline.as_ref().filter(|deadline| deadline.has_passed) {
            return Ending::TimedOut(deadline.limit);
        }
        match session.as_deref().and_then(Session::clash) {
            Some(clash) if control.interruption().is_none() => {
                reporter.note(&format!("{} starts again, untraced: {clash}", task.label));
                session = None;
            }
            // A task that traps the signal may well exit with 0.
            _ if was_stopped => return Ending::Stopped,
            _ if code != 0 => return Ending::Failed(code),
            _ => _ = steps.next(),
        }
    }
    Ending::Succeeded
}

fn start(
    run: &Run,
    task: &Task,
    mut command: Command,
    session: Option<&mut Session>,
    narrow: bool,
) -> io::Result<(Process, Streams)> {
    set_apart(&mut command);
    let streams = streams::connect(&mut command, task, run.control.consoles.size())?;
    let process = match session {
        Some(session) => session.spawn(command, narrow),
        None => Process::untraced(&mut command),
    };
    Ok((process?, streams))
}

fn command(run: &Run, tree: TaskTree, step: &Step, traced: bool) -> Command {
    // Collecting gives the path the system's own separators.
    let cwd: PathBuf = tree.files.roots.absolute(&tree.task.dir).components().collect();
    let mut command = match step {
        Step::Script { text, .. } => script_command(&run.worktree.workspace.settings.shell, text),
        Step::Managed { words, .. } => program_command(words),
        Step::Program(words) => program_command(words),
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

fn program_command(words: &[impl AsRef<OsStr>]) -> Command {
    let mut command = rage_system::programs::command(&words[0]);
    command.args(&words[1..]);
    command
}

/// Carries a command's output until it has ended, and gives its exit code.
///
/// Once rage has asked it to end, that includes all that it started, however long their cleaning up takes.
fn attend(
    run: &Run,
    task: &Task,
    process: &mut Process,
    streams: Streams,
    mut session: Option<&mut Session>,
    mut deadline: Option<&mut Deadline>,
    emit: Listener,
) -> i32 {
    let Streams { mut outputs, is_terminal, .. } = streams;
    let mut lines = is_terminal.then(<[Lines; 2]>::default);
    let mut take = |stream: Stream, bytes: &[u8]| match &mut lines {
        Some(lines) => {
            run.reporter.drawn(task, bytes);
            emit(stream, &lines[usize::from(stream == Stream::Stderr)].feed(bytes));
        }
        None => emit(stream, bytes),
    };
    let mut buffer = vec![0; 64 << 10];
    let (mut ended, mut has_told) = (None::<(i32, Instant)>, false);
    loop {
        if session.take_if(|session| session.clash().is_some()).is_some() {
            run.control.kill(&task.id);
        }
        if let Some(deadline) = deadline.as_mut().filter(|it| it.began.elapsed() > it.limit)
            && ended.is_none()
            && run.control.stopping(process.id()).is_none()
            && !process.has_ended()
        {
            deadline.has_passed = true;
            run.control.time_out(process.id(), &deadline.mark);
        }
        let stopping = run.control.stopping(process.id());
        let is_over = ended.is_some_and(|(_, at)| match stopping {
            Some(_) => !run.control.family(&task.id).is_some_and(|family| family.is_alive()),
            None => outputs.is_empty() || at.elapsed() > OUTPUT_GRACE,
        });
        if is_over {
            // A slow reader of rage's own output may have used up the time, so what is waiting is still read.
            _ = (0..64).all(|_| carry(&mut outputs, &mut buffer, 0, &mut take));
            break;
        }
        outputs.retain(|(stream, _)| !run.reporter.is_closed(task, *stream));
        if outputs.is_empty() && ended.is_none() {
            process.await_end(Duration::from_millis(POLL_MILLISECONDS.into()));
        } else {
            carry(&mut outputs, &mut buffer, POLL_MILLISECONDS, &mut take);
        }
        if ended.is_none() && process.has_ended() {
            ended = Some((process.wait().map_or(1, exit_code), Instant::now()));
            session.iter_mut().for_each(|session| session.catch_up());
            if let Some(((signal, _), family)) = run.control.stopping(process.id()).zip(run.control.family(&task.id)) {
                family.terminate_those_ignoring(signal);
            }
        }
        if let Some((_, waited)) = stopping {
            if waited > TIMEOUT_GRACE && deadline.as_ref().is_some_and(|deadline| deadline.has_passed) {
                run.control.kill(&task.id);
            }
            if waited > SLOW_STOP && !std::mem::replace(&mut has_told, true) {
                run.reporter.note(&format!("waiting for {} to stop; Ctrl-C kills it", task.label));
            }
            if run.options.shutdown_timeout.is_some_and(|limit| waited > limit) {
                run.warn(format!("{} did not stop in time, and was killed; see RAGE_SHUTDOWN_TIMEOUT", task.label));
                run.control.kill(&task.id);
            }
        }
    }
    for (stream, lines) in [Stream::Stdout, Stream::Stderr].into_iter().zip(lines.into_iter().flatten()) {
        emit(stream, &lines.finish());
    }
    ended.map_or(1, |(code, _)| code)
}

/// Reads once from each stream that has something, and drops those that have ended. Says whether there was anything.
fn carry(outputs: &mut Vec<(Stream, File)>, buffer: &mut [u8], milliseconds: u16, take: Listener) -> bool {
    let ready = await_readable(outputs.iter().map(|(_, file)| file), milliseconds);
    let (has_any, mut ready) = (ready.contains(&true), ready.into_iter());
    outputs.retain_mut(|(stream, file)| {
        let read = if ready.next() == Some(true) { file.read(buffer) } else { Err(io::ErrorKind::WouldBlock.into()) };
        take(*stream, &buffer[..*read.as_ref().unwrap_or(&0)]);
        read.map_or_else(
            |error| matches!(error.kind(), io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock),
            |length| length > 0,
        )
    });
    has_any
}
