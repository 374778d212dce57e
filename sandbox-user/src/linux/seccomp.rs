//! The tracer that needs no privilege: each watched call waits while a thread of rage reads its arguments.

use std::{
    io,
    process::Command,
    sync::{
        Arc, Barrier, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
};

use crossbeam_channel::Sender;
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
    backend::{Backend, SharedRecorder, Watch},
    event::{Event, Outcome},
};

/// How soon a supervisor notices that its task has been given up on.
const POLL_MILLISECONDS: i32 = 100;
/// Each thread of a command that is just starting has one call waiting at most.
const EARLY_CALLS: usize = 256;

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
    /// The threads that have called. Locked while a call is being handled.
    callers: Mutex<HashSet<Pid>>,
    dismissed: AtomicBool,
}

impl TaskWatch {
    /// The supervisor takes its calls from the returned queue, and once that is dropped, from the listener.
    fn supervise(&mut self, listener: Listener) -> (Arc<Supervisor>, Sender<libc::seccomp_notif>) {
        let supervisor = Arc::new(Supervisor {
            listener,
            recorder: self.recorder.clone(),
            callers: Mutex::default(),
            dismissed: AtomicBool::new(false),
        });
        self.commands.push(supervisor.clone());
        let (sender, early_calls) = crossbeam_channel::bounded(EARLY_CALLS);
        let serving = supervisor.clone();
        std::thread::spawn(move || {
            for call in early_calls {
                serving.handle(&mut serving.callers.lock(), &call);
            }
            serving.serve();
        });
        (supervisor, sender)
    }
}

impl Watch for TaskWatch {
    fn spawn(&mut self, mut command: Command) -> io::Result<Process> {
        // Neither of these allocates. See `Supervisor::usher`.
        let handover = std::sync::Mutex::new(None);
        let meeting = Barrier::new(2);
        let spawned = std::thread::scope(|scope| {
            // The filter stays with this thread and passes to its children, so no code need run between fork and exec.
            let spawner = scope.spawn(|| {
                let thread = nix::unistd::gettid();
                let filtered = filter::notify().map(|listener| {
                    *handover.lock().unwrap_or_else(PoisonError::into_inner) = Some((listener, thread));
                });
                meeting.wait();
                meeting.wait();
                filtered?;
                listener::close_all_in_this_thread();
                Process::untraced(&mut command)
            });
            meeting.wait();
            let handed = handover.lock().unwrap_or_else(PoisonError::into_inner).take();
            let started = handed.map(|(listener, thread)| (self.supervise(Listener::new(listener)), thread));
            meeting.wait();
            if let Some(((supervisor, early_calls), thread)) = started {
                supervisor.usher(thread, &early_calls);
            }
            spawner.join()
        });
        let mut process = spawned.map_err(|_| io::Error::other("the thread that starts tasks failed"))??;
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
    /// Takes the calls for as long as the thread of rage that has the filter lives.
    ///
    /// An allocator may open a file while it holds its lock, so whoever releases that thread must not allocate.
    fn usher(&self, spawner: Pid, early_calls: &Sender<libc::seccomp_notif>) {
        // SAFETY: signal 0 only asks whether the thread exists.
        while unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), spawner.as_raw(), 0) } == 0 {
            match (self.listener.poll(1) == Readiness::Call).then(|| self.listener.receive()).flatten() {
                Some(call) if call.pid == spawner.as_raw() as u32 => _ = self.listener.release(&call),
                Some(call) => _ = early_calls.send(call),
                None => {}
            }
        }
    }

    fn serve(&self) {
        loop {
            let readiness = self.listener.poll(POLL_MILLISECONDS);
            let mut callers = self.callers.lock();
            if readiness == Readiness::Deserted || self.dismissed.load(Ordering::SeqCst) {
                return;
            }
            if let Some(call) = (readiness == Readiness::Call).then(|| self.listener.receive()).flatten() {
                self.handle(&mut callers, &call);
            }
        }
    }

    fn handle(&self, callers: &mut HashSet<Pid>, call: &libc::seccomp_notif) {
        let tracee = Tracee { thread: Pid::from_raw(call.pid as i32), arguments: call.data.args };
        callers.insert(tracee.thread);
        let number = call.data.nr as u32;
        let event = if call.data.nr < 0 {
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
