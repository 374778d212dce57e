//! Turns a trace into observations with their answers, and into outputs.
//!
//! Each answer describes the tree as the task found it. The tree is only looked at after the task, so whatever was
//! read must be shown not to have changed since the start, and whatever the task changed must have been known before.

mod abis;
mod before;
mod bookkeeping;
mod caches;
mod capture;
mod changes;
mod crawls;
mod cutoff;
mod emptied;
mod leftovers;
mod listing;
mod observed;
mod observer;
mod outside;
mod portable;
mod reads;
mod reruns;
mod toolset;
mod trace;
mod variables;

pub use before::{Before, Resumption};
pub use capture::{Captured, capture};
pub use observed::Observed;
pub use trace::{has_no_use_for, observe};
pub(crate) use variables::{are_named, files_read, note_variables};
