//! The I/O around the judge: what must be known before a task, the survey after it, and the capture of its outputs.

mod before;
mod capture;
mod contents;
mod culprits;
mod libraries;
mod mentions;
mod observed;
mod package_variables;
mod survey;
mod variables;

pub use before::Before;
pub use capture::{Captured, capture};
pub use observed::{Observed, observe};
pub use survey::Circumstances;
pub(crate) use variables::{are_named, files_read, note_variables};
