//! The tracer that needs no privilege: each watched call waits while a thread of rage reads its arguments.

use std::{
    io,
    process::Command,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use foldhash::HashSet;
use nix::unistd::Pid;
use parking_lot::Mutex;
use rage_sandbox_event::Call;

use super::{
    filter,
    listener::{self, Listener, Readiness},
    syscalls,
    tracee::{self, Tracee},
};
use crate::{
    Process,
    event::{Event, Outcome},
    tracer::{Backend, SharedRecorder, Watch},
};

/// How soon a supervisor notices that its task has been given up on.
const POLL_MILLISECONDS: i32 = 100;

struct Seccomp;

pub fn start() -> Result<Box<dyn Backend>, String> {
    if kernel_version() < vec![5, 8] {
        return Err("it needs Linux 5.8 or later".into());
    }
    if std::fs::read_link("/proc/self").ok() != Some(std::process::id().to_string().into()) {
        return Err("/proc is not mounted for this pid namespace".into());
    }
    // On a thread that can be thrown away, filter and all.
    let trial = std::thread::spawn(|| filter::notify().map(drop)).join().map_err(|_| "the trial failed")?;
    trial.map_err(|error| match error.raw_os_error() {
        Some(libc::EBUSY) => "another program already listens to this process's system calls, as on WSL2".into(),
        _ => format!("the kernel or the container refuses the filter: {error}"),
    })?;
    Ok(Box::new(Seccomp))
}

impl Backend for Seccomp {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch> {
        Box::new(TaskWatch { recorder, commands: Vec::new() })
    }
}

struct TaskWatch {
    recorder: SharedRecorder,
    commands: Vec<Arc<Supervisor>>,
}

/// Answers the calls of one command and its descendants.
struct Supervisor {
    listener: Listener,
    recorder: SharedRecorder,
    /// The thread of rage that started the command. It has the filter, but is not the task.
    spawner: Pid,
    /// The threads that have called. Locked while a call is being handled.
    callers: Mutex<HashSet<Pid>>,
    dismissed: AtomicBool,
}

impl Watch for TaskWatch {
    fn spawn(&mut self, mut command: Command) -> io::Result<Process> {
        let (send, receive) = crossbeam_channel::bounded(1);
        // The filter stays with this thread and passes to its children, so no code need run between fork and exec.
        let spawner = std::thread::spawn(move || {
            let thread = nix::unistd::gettid();
            let process = filter::notify().and_then(|listener| {
                let _ = send.send((Listener::new(listener), thread));
                listener::close_all_in_this_thread();
                Process::untraced(&mut command)
            });
            // Its pipes must be closed in the table that the other threads share.
            (process, command)
        });
        if let Ok((listener, spawner)) = receive.recv() {
            let supervisor = Arc::new(Supervisor {
                listener,
                recorder: self.recorder.clone(),
                spawner,
                callers: Mutex::default(),
                dismissed: AtomicBool::new(false),
            });
            self.commands.push(supervisor.clone());
            std::thread::spawn(move || supervisor.serve());
        }
        let mut process = spawner.join().map_err(|_| io::Error::other("the thread that starts tasks failed"))?.0?;
        process.end = tracee::pidfd(process.id()).ok();
        Ok(process)
    }

    fn has_ended(&mut self) -> bool {
        self.commands.iter().all(|supervisor| supervisor.has_ended())
    }
}

impl Drop for TaskWatch {
    fn drop(&mut self) {
        for supervisor in &self.commands {
            let _between_calls = supervisor.callers.lock();
            supervisor.dismissed.store(true, Ordering::SeqCst);
            if supervisor.listener.poll(0) != Readiness::Deserted {
                supervisor.listener.hand_to_keeper();
            }
        }
    }
}

impl Supervisor {
    fn serve(&self) {
        loop {
            let readiness = self.listener.poll(POLL_MILLISECONDS);
            let mut callers = self.callers.lock();
            if readiness == Readiness::Deserted || self.dismissed.load(Ordering::SeqCst) {
                return;
            }
            if let Some(call) = (readiness == Readiness::Call).then(|| self.listener.receive()).flatten() {
                callers.insert(Pid::from_raw(call.pid as i32));
                self.handle(&call);
            }
        }
    }

    fn handle(&self, call: &libc::seccomp_notif) {
        let tracee = Tracee { thread: Pid::from_raw(call.pid as i32), arguments: call.data.args };
        let number = call.data.nr as u32;
        let event = if tracee.thread == self.spawner || call.data.nr < 0 {
            Ok(None)
        } else if call.data.arch != filter::NATIVE_ARCH || number >= filter::FOREIGN_NUMBERS {
            Ok(Some(Event::bare(Call::Foreign, Outcome::Pending)))
        } else if let Some(shape) = syscalls::shape(number) {
            tracee.event(shape)
        } else {
            #[cfg(target_arch = "x86_64")]
            super::restart::on_sigaction(&tracee);
            Ok(None)
        };
        match event {
            // The recorder must see the disk as a change will find it. A read need not wait for that.
            Ok(Some(event)) if changes_files(&event) => {
                self.recorder.lock().apply(&event);
                self.listener.release(call);
            }
            Ok(event) => {
                if let (true, Some(event)) = (self.listener.release(call), event) {
                    self.recorder.lock().apply(&event);
                }
            }
            Err(error) => {
                let name = tracee::status_field(tracee.thread, "Name").unwrap_or_default();
                if self.listener.release(call) {
                    self.recorder.lock().note_gap(format!("its process {name} may not be inspected: {error}"));
                }
            }
        }
    }

    fn has_ended(&self) -> bool {
        let callers = self.callers.lock();
        self.listener.poll(0) == Readiness::Deserted || only_zombies(&callers)
    }
}

/// Before Linux 6.11 a zombie still counts as having the filter, and a container's first process may never reap it.
fn only_zombies(threads: &HashSet<Pid>) -> bool {
    if kernel_version() >= vec![6, 11] {
        return false;
    }
    let states: Vec<String> = threads.iter().filter_map(|thread| tracee::status_field(*thread, "State")).collect();
    !states.is_empty() && states.iter().all(|state| state.starts_with('Z'))
}

fn kernel_version() -> Vec<u32> {
    let release = nix::sys::utsname::uname().map(|names| names.release().to_string_lossy().into_owned());
    release.unwrap_or_default().split(['.', '-']).map_while(|part| part.parse().ok()).take(2).collect()
}

fn changes_files(event: &Event) -> bool {
    match event.call {
        Call::Open => event.flags as i32 & (libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC) != 0,
        call => call as u8 >= Call::Creat as u8,
    }
}
