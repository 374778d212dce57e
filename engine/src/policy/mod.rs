//! What counts: paths, variables, connections and secrets.

mod answers;
mod environment;
mod globs;
mod locations;
mod naming;
mod search;
mod secrets;
mod task;
mod variables;

pub use answers::Answers;
pub use environment::{ANCESTRY, Environment, Inferred, TRACED, ancestry_line};
pub use globs::{GlobCache, Globs};
pub use locations::Locations;
pub use search::NameSearch;
pub(crate) use search::name_hash;
pub use secrets::is_secret_file;
pub(crate) use secrets::{may_build_in, secrets_in, sets_variables};
pub use task::{Plugin, TaskPolicy};
pub(crate) use variables::{CI, is_locale};
