//! The types that every other crate speaks in: paths, task ids, probes with their answers, and a result's reach.
//!
//! Nothing here reads a file or starts a process.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod access;
mod advice;
pub mod cancel;
mod digest;
mod file;
mod log;
mod path;
mod probe;
mod reach;
mod refusal;
mod task;
mod typed_path;

pub use access::{Change, Found, PartUses, ProcessId, StepUses, TestPart, UserLists, Users, Uses, Verb};
pub use advice::{Advice, Obstacle, Refused, Setting};
pub use digest::{Digest, Hasher};
pub use file::{GitStatus, Kind, REPOSITORY_FOLDER, Role};
pub use log::OrLog;
pub use path::{
    Roots, child, file_name, installed_package, is_inside, is_left_in_package, is_plain, is_tools_own, is_within,
    os_path, parent, parents, relative_to,
};
pub use probe::{Fact, Manner, Observation, Probe};
pub use reach::Reach;
pub use refusal::Refusal;
pub use task::{TaskId, label_of};
pub use typed_path::{AbsolutePath, PortablePath, PortablePathBuf};
