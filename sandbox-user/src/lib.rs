//! Runs a command under a tracer and returns its accesses. Knows nothing of caches.
//!
//! A [`Tracer`] opens a [`Session`] for each task. Its back end only delivers events; the [`Recorder`] turns them
//! into a [`Trace`], in the same way for all of them.

#![deny(missing_docs)]
// Windows has no back end, so nothing there feeds the recorder.
#![cfg_attr(windows, allow(dead_code, unused_imports))]

mod backend;
mod clock;
mod event;
#[cfg(unix)]
mod executable;
#[cfg(unix)]
mod interpose;
#[cfg(target_os = "linux")]
mod linux;
mod network;
mod process;
mod recorder;
mod self_test;
mod session;
mod signals;
mod snapshot;
mod trace;
mod tracer;

pub use clock::Moment;
#[cfg(unix)]
pub use interpose::{STAND_IN, survey_programs};
pub use process::{Process, environment};
pub use rage_model::{Change, Found, ProcessId, UserLists, Users, Uses};
pub use recorder::Recorder;
pub use session::{Reads, Session};
pub use snapshot::Snapshot;
pub use trace::{Access, Trace, TracedParts, TracedProcess, public_name};
pub use tracer::{Tracer, TracerKind, Unavailable};

/// Windows has no inserted library to try on its programs.
#[cfg(windows)]
pub fn survey_programs() -> std::io::Result<Vec<(&'static str, String)>> {
    Ok(Vec::new())
}
