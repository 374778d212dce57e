//! What counts: paths, variables, connections and secrets.

mod environment;
mod globs;
mod locations;
mod refusal;
mod secrets;
mod task;

pub use environment::{ANCESTRY, Environment, TRACED, ancestry_line};
pub use globs::{GlobCache, Globs};
pub use locations::{Locations, is_tool_cache};
pub use refusal::Refusal;
pub use secrets::is_secret_file;
pub use task::{Plugin, TaskPolicy};
