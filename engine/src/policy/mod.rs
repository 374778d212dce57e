//! What counts: paths, variables, connections and secrets.

mod answers;
mod caches;
mod environment;
mod globs;
mod locations;
mod modules;
mod naming;
mod refusal;
mod search;
mod secrets;
mod task;
mod variables;

pub use answers::Answers;
pub(crate) use answers::bookkeeping_at;
pub use caches::{ASIDE_FOLDER, Cache, is_tool_cache};
pub(crate) use environment::UMASK;
pub use environment::{ANCESTRY, Environment, Inferred, TRACED, ancestry_line};
pub use globs::{GlobCache, Globs};
pub use locations::Locations;
pub use modules::{is_platform_specific, is_resolvable};
pub use refusal::Refusal;
pub use search::NameSearch;
pub(crate) use search::name_hash;
pub use secrets::is_secret_file;
pub(crate) use secrets::{may_build_in, secrets_in, sets_variables};
pub use task::{Plugin, TaskPolicy};
pub(crate) use variables::{CI, is_locale};
