//! Runs a command under a tracer and returns its accesses. Knows nothing of caches.
//!
//! A [`Tracer`] opens a [`Session`] for each task. Its back end only delivers events; the [`Recorder`] turns them
//! into a [`Trace`], in the same way for all of them.

#![deny(missing_docs)]

mod backend;
mod clock;
mod event;
mod executable;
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
pub use interpose::{SHELL_NAME, survey_programs};
pub use process::{Process, environment};
pub use rage_model::{Change, Found, ProcessId, UserLists, Users, Uses};
pub use recorder::Recorder;
pub use session::{Reads, Session};
pub use snapshot::Snapshot;
pub use trace::{Access, Trace, TracedParts, TracedProcess, public_name};
pub use tracer::{Tracer, TracerKind, Unavailable};
