//! The tracer that inserts a library into each process. Every program must check in, or the trace has a gap.

mod channel;
mod protected;

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    io,
    os::unix::{ffi::OsStrExt, process::CommandExt},
    path::{Path, PathBuf},
    process::Command,
    sync::Arc,
    time::Duration,
};

use bstr::{BString, ByteSlice};
use foldhash::HashSet;
use nix::unistd::Pid;
use parking_lot::Mutex;
use rage_sandbox_event::{CHANNEL_VARIABLE, Call};

use crate::{
    Process,
    backend::{Backend, SharedRecorder, Watch, drain_periodically},
    event::{Event, Name, Outcome},
};
use channel::Channel;
use protected::Copies;

static LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/interposer"));
const INSERT_VARIABLE: &str = if cfg!(target_os = "macos") { "DYLD_INSERT_LIBRARIES" } else { "LD_PRELOAD" };
const DRAIN_INTERVAL: Duration = Duration::from_millis(2);

/// What the tasks of one rage share.
struct Installation {
    /// The library and the copies of protected programs. What is in it is never part of a trace.
    dir: PathBuf,
    library: PathBuf,
    copies: Copies,
}

struct Interposer(Arc<Installation>);

pub fn start() -> Result<Box<dyn Backend>, String> {
    if LIBRARY.is_empty() {
        return Err("this build of rage does not include it".into());
    }
    Ok(Box::new(Interposer(Arc::new(install().map_err(|error| format!("its library cannot be unpacked: {error}"))?))))
}

/// In the temporary folder, which outlives this rage as a task's stray process may.
fn install() -> io::Result<Installation> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    let user = nix::unistd::geteuid();
    let dir = std::env::temp_dir().canonicalize()?.join(format!("rage-{user}"));
    let _ = std::fs::DirBuilder::new().mode(0o700).create(&dir);
    // Every task will run what is in it.
    let metadata = dir.symlink_metadata()?;
    if !metadata.is_dir() || metadata.uid() != user.as_raw() || metadata.mode() & 0o022 != 0 {
        return Err(io::Error::other(format!("{} is not this user's own", dir.display())));
    }
    if dir.as_os_str().as_bytes().iter().any(|byte| b": ".contains(byte)) {
        return Err(io::Error::other(format!("the loader cannot take a space or a colon in {}", dir.display())));
    }
    let library = dir.join(format!("interposer-{}", &blake3::hash(LIBRARY).to_hex()[..16]));
    if std::fs::read(&library).ok().as_deref() != Some(LIBRARY) {
        protected::place(&library, LIBRARY, 0o500, |_| Ok(()))?;
    }
    Ok(Installation { copies: Copies::new(&dir), library, dir })
}

impl Backend for Interposer {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch> {
        let channel = Channel::new(&self.0.dir, &self.0.library, &self.0.copies, recorder.lock().start());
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
    expected: BTreeMap<u64, BString>,
    processes: HashSet<Pid>,
}

impl Task {
    fn drain(&mut self) {
        while let Some(decoded) = self.channel.as_mut().ok().and_then(|channel| channel.next(Event::decode)) {
            match decoded {
                Some((process, event)) => self.take(Pid::from_raw(process as i32), &event),
                None => self.recorder.lock().note_gap("an event could not be decoded"),
            }
        }
    }

    fn take(&mut self, process: Pid, event: &Event) {
        self.processes.insert(process);
        let name = &event.names[0].text;
        match event.call {
            Call::Start | Call::Exit => _ = self.expected.remove(&event.flags),
            Call::Fork => _ = self.processes.insert(Pid::from_raw(event.flags as i32)),
            Call::Copy => _ = self.installation.copies.of(Path::new(OsStr::from_bytes(name))),
            _ if name.starts_with(self.installation.dir.as_os_str().as_bytes()) => {}
            call => {
                if call == Call::Exec {
                    self.expected.insert(event.flags, name.rsplit_str("/").next().unwrap_or_default().into());
                }
                self.recorder.lock().apply(event);
            }
        }
    }
}

struct TaskWatch(Arc<Mutex<Task>>);

impl Watch for TaskWatch {
    fn spawn(&mut self, mut command: Command) -> io::Result<Process> {
        let task = &mut *self.0.lock();
        let channel = task.channel.as_ref().map_err(|error| io::Error::new(error.kind(), error.to_string()))?;
        let variable = |command: &Command, name: &str| match command.get_envs().find(|(key, _)| *key == name) {
            Some((_, value)) => value.map(OsStr::to_owned),
            None => std::env::var_os(name),
        };
        let inserted =
            [task.installation.library.clone().into()].into_iter().chain(variable(&command, INSERT_VARIABLE));
        let ticket = channel.ticket();
        let search_path = variable(&command, "PATH");
        let mut address = OsString::from(format!("{ticket:010}"));
        address.push(channel.path());
        command
            .env(INSERT_VARIABLE, inserted.collect::<Vec<OsString>>().join(OsStr::new(":")))
            .env(CHANNEL_VARIABLE, address);

        // No hook sees this first program being found and started, so that is reported here.
        let cwd = command.get_current_dir().map_or_else(std::env::current_dir, Path::canonicalize)?;
        let mut program = PathBuf::from(command.get_program());
        let folders: Vec<PathBuf> = match search_path.filter(|_| !program.as_os_str().as_bytes().contains(&b'/')) {
            Some(folders) => std::env::split_paths(&folders).collect(),
            None => vec![PathBuf::new()],
        };
        let mut event = Event { flags: ticket, ..Event::bare(Call::Exec, Outcome::Pending) };
        for candidate in folders.iter().map(|folder| cwd.join(folder).join(&program)).collect::<Vec<_>>() {
            event.names[0] = Name { text: candidate.as_os_str().as_bytes().into(), ..Name::default() };
            task.take(Pid::from_raw(0), &event);
            if nix::unistd::access(&candidate, nix::unistd::AccessFlags::X_OK).is_ok() && candidate.is_file() {
                program = candidate;
                break;
            }
        }
        task.processes.remove(&Pid::from_raw(0));
        let spelled =
            if command.get_program().as_bytes().contains(&b'/') { command.get_program() } else { program.as_os_str() };
        if let Some(unprotected) = task.installation.copies.command_line(&program, spelled) {
            exec_instead(&mut command, unprotected);
        }
        let process = Process::untraced(&mut command).inspect_err(|_| _ = task.expected.remove(&ticket))?;
        task.processes.insert(Pid::from_raw(process.id() as i32));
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
                .replace_gap(format!("{program} did not load the interposer: it is static, protected or hardened"));
        } else if !task.channel.as_ref().is_ok_and(Channel::is_whole) {
            task.recorder.lock().note_gap("it made a call that the interposer cannot follow");
        }
    }
}

/// Has the child run another command line, with everything else as the command sets it up.
fn exec_instead(command: &mut Command, line: Vec<OsString>) {
    use std::ffi::CString;
    let text = |bytes: &[u8]| CString::new(bytes).unwrap_or_default();
    let pointers = |strings: &[CString]| strings.iter().map(|it| it.as_ptr() as usize).chain([0]).collect::<Vec<_>>();
    let given = [command.get_program()].into_iter().chain(command.get_args()).skip(usize::from(line.len() > 1));
    let arguments: Vec<CString> =
        line[1..].iter().map(OsString::as_os_str).chain(given).map(|word| text(word.as_bytes())).collect();
    let set =
        command.get_envs().filter_map(|(name, value)| Some(text(&[name.as_bytes(), b"=", value?.as_bytes()].concat())));
    let program = text(line[0].as_bytes());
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
