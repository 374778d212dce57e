//! What counts: paths and variables.

mod answers;
mod archive;
mod environment;
mod globs;
mod locations;
mod naming;
mod search;
mod task;

pub use answers::Answers;
pub(crate) use environment::may_build_in;
pub use environment::{ANCESTRY, Environment, Inferred, TRACED, UnnamedSecret, ancestry_line};
pub use globs::{GlobCache, Globs};
pub use locations::Locations;
pub(crate) use naming::Author;
pub use search::NameSearch;
pub(crate) use search::name_hash;
pub use task::{Plugin, TaskPolicy};
