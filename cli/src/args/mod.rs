//! The command line.

mod aliases;
mod commands;
mod shared;
pub mod turbo;
mod words;

pub use aliases::CommandLine;
pub use commands::*;
pub use shared::{CacheDirArg, Caching, Logs, RemoteArgs, Running, Selection, Shard, Sharding, parse_size};
pub use words::{strict_switch, switch, variable};
