//! What counts: paths, variables, connections and secrets.

mod caches;
mod environment;
mod globs;
mod locations;
mod refusal;
mod secrets;
mod task;

pub use caches::{ASIDE_FOLDER, Cache, is_tool_cache};
pub(crate) use environment::UMASK;
pub use environment::{ANCESTRY, Environment, TRACED, ancestry_line};
pub use globs::{GlobCache, Globs};
pub use locations::Locations;
pub use refusal::Refusal;
pub use secrets::is_secret_file;
pub use task::{Plugin, TaskPolicy};
