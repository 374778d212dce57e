//! Runs a graph again whenever something that one of its tasks depends on changes.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod basis;
mod changes;
mod checkpoint;
mod due;
mod plan;
mod rounds;
mod servers;

pub use plan::{Plan, Watcher};
pub use rounds::watch;
