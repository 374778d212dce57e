//! The tracer that needs no privilege: each watched call waits while a thread of rage reads its arguments.

use std::{
    io::{self, PipeWriter},
    process::Command,
    sync::{Arc, Barrier, PoisonError},
};

use crossbeam_channel::Sender;

use super::{
    filter,
    interruptions::Sentinel,
    listener::{self, Listener},
    restart, standby,
    supervisor::{Supervisor, kernel_version},
    tracee,
};
use crate::{
    Process,
    backend::{Backend, SharedRecorder, Watch},
};

/// Each thread of a command that is just starting has one call waiting at most.
const EARLY_CALLS: usize = 256;

struct Seccomp {
    needs_sentinel: bool,
}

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
        Some(libc::EBUSY) => {
            "another program already listens to this process's system calls, as WSL2 does with mirrored networking"
                .into()
        }
        _ => format!("the kernel or the container refuses the filter: {error}"),
    })?;
    standby::start();
    Ok(Box::new(Seccomp { needs_sentinel: restart::is_denied() }))
}

impl Backend for Seccomp {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch> {
        Box::new(TaskWatch { recorder, commands: Vec::new(), needs_sentinel: self.needs_sentinel, sentinel: None })
    }
}

struct TaskWatch {
    recorder: SharedRecorder,
    commands: Vec<Arc<Supervisor>>,
    needs_sentinel: bool,
    /// That of the running command.
    sentinel: Option<(Sentinel, PipeWriter)>,
}

impl TaskWatch {
    fn supervise(&mut self, listener: Listener) -> (Arc<Supervisor>, Sender<(libc::seccomp_notif, bool)>) {
        let supervisor = Supervisor::new(listener, self.recorder.clone());
        self.commands.push(supervisor.clone());
        let (sender, early_calls) = crossbeam_channel::bounded(EARLY_CALLS);
        let serving = supervisor.clone();
        std::thread::spawn(move || serving.serve(early_calls));
        (supervisor, sender)
    }

    fn finish_sentinel(&mut self) {
        if let Some((sentinel, pipe)) = self.sentinel.take() {
            sentinel.finish(pipe);
        }
    }
}

impl Watch for TaskWatch {
    fn spawn(&mut self, mut command: Command) -> io::Result<Process> {
        let (reader, writer) = self.needs_sentinel.then(io::pipe).transpose()?.unzip();
        let mut sentinel = None;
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
                sentinel = reader.as_ref().map(Sentinel::start).transpose()?;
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
        self.sentinel = sentinel.zip(writer);
        let mut process = spawned.map_err(|_| io::Error::other("the thread that starts tasks failed"))??;
        process.end = tracee::pidfd(process.id()).ok();
        Ok(process)
    }

    fn has_ended(&mut self) -> bool {
        self.finish_sentinel();
        self.commands.iter().all(|supervisor| supervisor.has_ended())
    }
}

impl Drop for TaskWatch {
    fn drop(&mut self) {
        self.finish_sentinel();
        for supervisor in &self.commands {
            supervisor.dismiss();
        }
    }
}
