//! The tracer that inserts a library into each process. Every program must check in, or the trace has a gap.

mod channel;
mod installation;
mod launch;
mod macho;
#[cfg(test)]
mod universal;

use std::{
    collections::BTreeMap,
    ffi::{CString, OsStr, OsString},
    io,
    os::unix::{ffi::OsStrExt, process::CommandExt},
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
    time::Duration,
};

use bstr::ByteSlice;
use foldhash::HashSet;
use nix::unistd::Pid;
use parking_lot::Mutex;
use rage_sandbox_event::{CHANNEL_VARIABLE, Call};

use crate::{
    Process,
    backend::{Backend, SharedRecorder, Watch, drain_periodically},
    event::{Event, Name, Outcome},
    executable,
    recorder::Image,
};
use channel::Channel;
use installation::Installation;
pub use installation::survey_programs;
pub use launch::STAND_IN;
use launch::{Launch, Request, plain_command, search};

const INSERT_VARIABLE: &str = if cfg!(target_os = "macos") { "DYLD_INSERT_LIBRARIES" } else { "LD_PRELOAD" };
/// Each exec waits for an answer, and so for up to this long.
const DRAIN_INTERVAL: Duration = Duration::from_millis(1);

struct Interposer(Arc<Installation>);

pub fn start() -> Result<Box<dyn Backend>, String> {
    Ok(Box::new(Interposer(Arc::new(Installation::new()?))))
}

impl Backend for Interposer {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch> {
        let channel = Channel::new(&self.0.dir, &self.0.library, recorder.lock().start());
        let task = Task {
            installation: self.0.clone(),
            channel,
            recorder,
            expected: BTreeMap::new(),
            processes: HashSet::default(),
        };
        let task = Arc::new(Mutex::new(task));
        drain_periodically(&task, DRAIN_INTERVAL, Task::drain);
        Box::new(TaskWatch(task))
    }
}

struct Task {
    installation: Arc<Installation>,
    channel: io::Result<Channel>,
    recorder: SharedRecorder,
    /// The programs that were started and have not checked in, by ticket.
    expected: BTreeMap<u64, Expected>,
    processes: HashSet<Pid>,
}

/// A program that is about to start.
struct Expected {
    /// As the process named it.
    name: OsString,
    /// The process that starts it, or zero for rage.
    starter: u32,
    cwd: PathBuf,
    /// The file that the kernel will run, and its arguments from the second on.
    line: Vec<OsString>,
}

impl Expected {
    /// `replacement` is what the library starts in the program's place, as [`Launch::Traced`] has it.
    fn new(request: Request, replacement: &[OsString], starter: u32) -> Self {
        let mut line = vec![replacement.first().map_or(request.program.as_os_str(), |file| file).to_owned()];
        line.extend(
            replacement.iter().skip(2).chain(request.context.into_iter().flat_map(|(_, words)| words)).cloned(),
        );
        if let Some(interpreter) = executable::script_interpreter(&request.cwd.join(&line[0])) {
            line.insert(0, OsStr::from_bytes(&interpreter).into());
        }
        line[0] = request.cwd.join(&line[0]).canonicalize().unwrap_or_default().into();
        Self { name: request.program.file_name().unwrap_or_default().into(), starter, cwd: request.cwd.into(), line }
    }
}

impl Task {
    fn drain(&mut self) {
        while let Some(decoded) = self.channel.as_mut().ok().and_then(|channel| channel.next(Event::decode)) {
            match decoded {
                Some((record, event)) => self.take(&event, record.parent),
                None => self.recorder.lock().note_gap("an event could not be decoded"),
            }
        }
    }

    fn add_process(&mut self, id: u32) {
        if self.processes.insert(Pid::from_raw(id as i32)) {
            self.recorder.lock().signals.note_member(id);
        }
    }

    fn take(&mut self, event: &Event, parent: u32) {
        self.add_process(event.process);
        if parent != 0 && !self.recorder.lock().knows(event.process) {
            self.recorder.lock().note_fork(parent, event.process);
        }
        let name = &event.names[0].text;
        match event.call {
            Call::Start => self.check_in(event.process, event.flags),
            Call::Exit => _ = self.expected.remove(&event.flags),
            Call::Fork => {
                self.add_process(event.flags as u32);
                self.recorder.lock().note_fork(event.process, event.flags as u32);
            }
            Call::Question => self.answer(event),
            _ if name.starts_with(self.installation.dir.as_os_str().as_bytes()) => {}
            _ => self.recorder.lock().apply(event),
        }
    }

    fn check_in(&mut self, process: u32, ticket: u64) {
        let Some(Expected { starter, cwd, line, .. }) = self.expected.remove(&ticket) else { return };
        let words: Vec<&[u8]> = line.iter().map(|word| word.as_bytes()).collect();
        let recorder = &mut self.recorder.lock();
        recorder.note_fork(starter, process);
        recorder
            .note_exec(process, &Image { program: words[0], cwd: cwd.as_os_str().as_bytes(), arguments: &words[1..] });
    }

    fn answer(&mut self, Event { names: [name, context], flags: ticket, process, .. }: &Event) {
        let words = context.text.strip_suffix(b"\0").into_iter().flat_map(|words| words.split_str("\0"));
        let words: Vec<OsString> = words.map(|word| OsStr::from_bytes(word).into()).collect();
        let cwd = Path::new("/").join(OsStr::from_bytes(&name.base));
        let context = words.split_first().map(|(search_path, arguments)| (search_path.as_os_str(), arguments));
        let request = Request { cwd: &cwd, program: Path::new(OsStr::from_bytes(&name.text)), context };
        let line = self.prepare(request, *ticket, *process);
        let words = line.iter().flatten().flat_map(|word| word.as_bytes().iter().copied().chain([0]));
        let answer: Vec<u8> = [line.is_some().into()].into_iter().chain(words).collect();
        self.channel.iter_mut().for_each(|channel| channel.answer(&answer));
    }

    /// Records that a program is about to start. If it is to get the library, gives the words of [`Launch::Traced`].
    fn prepare(&mut self, request: Request, ticket: u64, starter: u32) -> Option<Vec<OsString>> {
        let mut tried = vec![request.cwd.join(request.program)];
        let launch = self.installation.launcher.decide(request, &mut tried);
        tried.iter().for_each(|program| self.note_exec(program, starter));
        match launch {
            Launch::Traced(line) => {
                self.expected.insert(ticket, Expected::new(request, &line, starter));
                return Some(line);
            }
            Launch::Untraced(reason) => self.recorder.lock().note_gap(reason),
            Launch::Fileless => {}
        }
        None
    }

    fn note_exec(&self, program: &Path, process: u32) {
        let mut event = Event { process, ..Event::bare(Call::Exec, Outcome::Pending) };
        event.names[0] = Name { text: program.as_os_str().as_bytes().into(), ..Name::default() };
        self.recorder.lock().apply(&event);
    }

    /// No hook sees a task's first program being found, so that is recorded here.
    fn find(&self, name: &OsStr, search_path: &OsStr, cwd: &Path) -> Option<std::path::PathBuf> {
        let mut tried = Vec::new();
        let found = search(name, search_path, cwd, &mut tried);
        tried.iter().for_each(|program| self.note_exec(program, 0));
        found
    }

    /// The program and the words of `sh -c SCRIPT`, if that needs no shell and the system's cannot be traced.
    fn without_shell(
        &self,
        words: &[OsString],
        search_path: &OsStr,
        cwd: &Path,
    ) -> Option<(std::path::PathBuf, Vec<OsString>)> {
        let launcher = &self.installation.launcher;
        let [shell, option, script] = words else { return None };
        let is_systems =
            shell == "/bin/sh" || (launcher.is_protected(shell.as_ref()) && Path::new(shell).ends_with("bash"));
        let words = plain_command(script).filter(|_| is_systems && option == "-c" && launcher.stand_in.is_some())?;
        let program = self.find(&words[0], search_path, cwd).filter(|program| !launcher.is_protected(program))?;
        // A shell would itself run a text file that has no `#!` line.
        let mut head = [0; 4];
        io::Read::read_exact(&mut std::fs::File::open(cwd.join(&program)).ok()?, &mut head).ok()?;
        (head.starts_with(b"#!") || matches!(head[0], 0x7f | 0xca | 0xcf)).then_some((program, words))
    }
}

struct TaskWatch(Arc<Mutex<Task>>);

impl Watch for TaskWatch {
    fn spawn(&mut self, mut command: Command) -> io::Result<Process> {
        let task = &mut *self.0.lock();
        let channel = task.channel.as_ref().map_err(|error| io::Error::new(error.kind(), error.to_string()))?;
        let (ticket, channel) = (channel.ticket(), channel.path().to_owned());
        let variable = |command: &Command, name: &str| match command.get_envs().find(|(key, _)| *key == name) {
            Some((_, value)) => value.map(OsStr::to_owned),
            None => std::env::var_os(name),
        };
        let search_path = variable(&command, "PATH").unwrap_or_default();
        let cwd = command.get_current_dir().map_or_else(std::env::current_dir, Path::canonicalize)?;
        let given: Vec<OsString> =
            [command.get_program()].into_iter().chain(command.get_args()).map(Into::into).collect();
        let direct = task.without_shell(&given, &search_path, &cwd).inspect(|_| _ = command.env("PWD", &cwd));
        let (program, words) = direct.unwrap_or_else(|| {
            (task.find(&given[0], &search_path, &cwd).unwrap_or_else(|| given[0].clone().into()), given.clone())
        });
        let request = Request { cwd: &cwd, program: &program, context: Some((&search_path, &words[1..])) };
        if let Some(line) = task.prepare(request, ticket, 0) {
            let inserted =
                [task.installation.library.clone().into()].into_iter().chain(variable(&command, INSERT_VARIABLE));
            let mut address = OsString::from(format!("{ticket:010}"));
            address.push(channel);
            command
                .env(INSERT_VARIABLE, inserted.collect::<Vec<OsString>>().join(OsStr::new(":")))
                .env(CHANNEL_VARIABLE, address);
            match line.split_first() {
                Some((file, first @ [_, ..])) => exec_instead(&mut command, file, &[first, &words[1..]].concat()),
                Some((file, [])) => exec_instead(&mut command, file, &words),
                None if words != given => exec_instead(&mut command, program.as_os_str(), &words),
                None => {}
            }
        }
        let process = Process::untraced(&mut command).inspect_err(|_| _ = task.expected.remove(&ticket))?;
        task.add_process(process.id());
        Ok(process)
    }

    fn has_ended(&mut self) -> bool {
        let task = &mut *self.0.lock();
        task.drain();
        let known = task.processes.len();
        let none_alive = !task.processes.iter().any(|process| is_alive(*process));
        // One of them may have started another just before it ended.
        task.drain();
        none_alive && task.processes.len() == known && task.expected.is_empty()
    }
}

impl Drop for TaskWatch {
    fn drop(&mut self) {
        let task = &mut *self.0.lock();
        task.drain();
        if let Some(program) = task.expected.values().next() {
            task.recorder
                .lock()
                .replace_gap(format!("{} did not load the interposer, or ignores its hooks", program.name.display()));
        } else if !task.channel.as_ref().is_ok_and(Channel::is_whole) {
            task.recorder.lock().note_gap("it made a call that the interposer cannot follow");
        }
    }
}

/// Has the child run another command line, with everything else as the command sets it up. Only the variables that it
/// names are passed on.
fn exec_instead(command: &mut Command, program: &OsStr, arguments: &[OsString]) {
    let text = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
    let pointers = |strings: &[CString]| strings.iter().map(|it| it.as_ptr() as usize).chain([0]).collect::<Vec<_>>();
    let arguments: Vec<CString> = arguments.iter().map(|word| text(word.as_bytes())).collect();
    let set =
        command.get_envs().filter_map(|(name, value)| Some(text(&[name.as_bytes(), b"=", value?.as_bytes()].concat())));
    let program = text(program.as_bytes());
    let environment = set.collect::<Vec<_>>();
    let lists = (pointers(&arguments), pointers(&environment));
    // SAFETY: between fork and exec this makes one system call, on lists that were built beforehand and that it owns.
    unsafe {
        command.pre_exec(move || {
            let _alive = (&arguments, &environment);
            libc::execve(program.as_ptr(), lists.0.as_ptr().cast(), lists.1.as_ptr().cast());
            Err(io::Error::last_os_error())
        })
    };
}

fn is_alive(process: Pid) -> bool {
    let is_zombie = || std::fs::read(format!("/proc/{process}/stat")).is_ok_and(|stat| stat.contains_str(") Z "));
    nix::sys::signal::kill(process, None).is_ok() && !is_zombie()
}
