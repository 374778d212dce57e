//! Choosing a tracer.

use std::fmt;

use crate::{Recorder, Session, backend::Backend, self_test};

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
            #[cfg(unix)]
            TracerKind::Interpose => crate::interpose::start(),
            #[cfg(windows)]
            TracerKind::Interpose => Err("rage has no tracer for Windows; under WSL it has".to_owned()),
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

    /// Traces a small shell command, and Node if it is there, and fails if anything that they did is missing.
    pub fn self_test(&self) -> Result<(), Unavailable> {
        self_test::run(&*self.backend)
            .map_err(|error| Unavailable { kind: self.kind(), reason: format!("its self-test failed: {error}") })
    }

    /// Begins to watch one task.
    pub fn session(&self, recorder: Recorder) -> Session {
        Session::new(&*self.backend, recorder)
    }
}
