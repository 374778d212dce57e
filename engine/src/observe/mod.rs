//! Turns a trace into observations with their answers, and into outputs.
//!
//! Each answer describes the tree as the task found it. The tree is only looked at after the task, so whatever was
//! read must be shown not to have changed since the start, and whatever the task changed must have been known before.

mod before;
mod caches;
mod capture;
mod changes;
mod cutoff;
mod leftovers;
mod listing;
mod observed;
mod observer;
mod outside;
mod reads;
mod reruns;
mod toolset;
mod trace;

pub use before::{Before, Resumption};
pub use capture::{HOLDS_ROOT, HOLDS_SECRET, capture, log_needles};
pub use observed::Observed;
pub use trace::{has_no_use_for, observe};
