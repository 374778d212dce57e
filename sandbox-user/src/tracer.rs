//! Choosing a tracer, and running a task's commands under it.

use std::{
    fmt, io,
    process::Command,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::{Process, Recorder, Trace};

/// How long a task's other processes get to end after its command has. Helpers such as esbuild's take a moment.
const GRACE: Duration = Duration::from_millis(500);

/// A way to watch a task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TracerKind {
    /// Tracepoints in the Linux kernel. Needs privilege.
    Ebpf,
    /// Linux's seccomp user notification. Needs none.
    Seccomp,
    /// A library inserted into each process. On Linux it misses raw system calls, and is there only to be tested.
    Interpose,
}

impl TracerKind {
    /// The tracers of this platform.
    pub const ALL: &[Self] =
        if cfg!(target_os = "linux") { &[Self::Ebpf, Self::Seccomp, Self::Interpose] } else { Self::PREFERRED };
    /// Those that are chosen unasked, best first.
    pub const PREFERRED: &[Self] =
        if cfg!(target_os = "linux") { &[Self::Ebpf, Self::Seccomp] } else { &[Self::Interpose] };
}

impl fmt::Display for TracerKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Ebpf => "ebpf",
            Self::Seccomp => "seccomp",
            Self::Interpose => "interpose",
        })
    }
}

/// Why a tracer cannot start here.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the {kind} tracer cannot start: {reason}")]
pub struct Unavailable {
    /// The tracer.
    pub kind: TracerKind,
    /// The cause.
    pub reason: String,
}

pub(crate) type SharedRecorder = Arc<Mutex<Recorder>>;

/// Empties a buffer of events every so often, on a thread that ends when nobody else holds the buffer.
pub(crate) fn keep_draining<T: Send + 'static>(buffer: &Arc<Mutex<T>>, interval: Duration, drain: fn(&mut T)) {
    let buffer = Arc::downgrade(buffer);
    std::thread::spawn(move || {
        while buffer.upgrade().map(|buffer| drain(&mut buffer.lock())).is_some() {
            std::thread::sleep(interval);
        }
    });
}

/// What each kind of tracer implements.
pub(crate) trait Backend: Send + Sync {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch>;
}

/// A back end's hold on one task. Dropping it ends the recording.
pub(crate) trait Watch: Send {
    fn spawn(&mut self, command: Command) -> io::Result<Process>;
    /// Delivers every event so far, and says whether all of the task's processes have ended.
    fn has_ended(&mut self) -> bool;
}

/// A tracer that is ready for any number of tasks at once.
pub struct Tracer {
    kind: TracerKind,
    backend: Box<dyn Backend>,
}

impl Tracer {
    /// Starts one kind of tracer.
    pub fn start(kind: TracerKind) -> Result<Self, Unavailable> {
        let backend = match kind {
            #[cfg(target_os = "linux")]
            TracerKind::Ebpf => crate::linux::ebpf::start(),
            #[cfg(target_os = "linux")]
            TracerKind::Seccomp => crate::linux::seccomp::start(),
            #[cfg(not(target_os = "linux"))]
            TracerKind::Ebpf | TracerKind::Seccomp => Err("it needs Linux".to_owned()),
            TracerKind::Interpose => crate::interpose::start(),
        };
        let tracer = Self { kind, backend: backend.map_err(|reason| Unavailable { kind, reason })? };
        // The interposer rests on much that a new macOS may change, and would then fail silently.
        if cfg!(target_os = "macos") {
            tracer.self_test()?;
        }
        Ok(tracer)
    }

    /// Starts the best tracer that works, or says why each does not.
    pub fn start_best() -> Result<Self, Vec<Unavailable>> {
        let mut failures = Vec::new();
        let mut tracers = TracerKind::PREFERRED.iter().map(|kind| Self::start(*kind));
        tracers.find_map(|tracer| tracer.map_err(|failure| failures.push(failure)).ok()).ok_or(failures)
    }

    /// Which tracer this is.
    pub fn kind(&self) -> TracerKind {
        self.kind
    }

    /// Begins to watch one task.
    pub fn session(&self, recorder: Recorder) -> Session {
        let recorder = Arc::new(Mutex::new(recorder));
        Session { watch: self.backend.watch(recorder.clone()), recorder }
    }
}

/// The commands of one task, and everything that they start.
pub struct Session {
    recorder: SharedRecorder,
    watch: Box<dyn Watch>,
}

impl Session {
    /// Starts one of the task's commands. What only `narrow` commands use is not marked [`crate::Uses::WIDE`].
    ///
    /// The command may be given pipes, but must not ask for new ones with `Stdio::piped`.
    pub fn spawn(&mut self, command: Command, narrow: bool) -> io::Result<Process> {
        // An earlier command's processes may still be at work.
        let narrow = self.watch.has_ended() && narrow;
        self.recorder.lock().narrow = narrow;
        self.watch.spawn(command)
    }

    /// Ends the recording. Call it once the commands have been waited for.
    pub fn finish(mut self) -> Trace {
        let deadline = Instant::now() + GRACE;
        let mut pause = Duration::from_micros(50);
        while !self.watch.has_ended() {
            if Instant::now() > deadline {
                self.recorder.lock().note_gap("it left a process running");
                break;
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(10));
        }
        drop(self.watch);
        self.recorder.lock().take_trace()
    }
}
