//! What rage knows about tools beyond what tracing shows: the plugin trait, and a file for each tool.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod api;
mod command;
mod declarations;
mod tool;
mod tools;

pub use api::{EcosystemPlugin, Outputs, Package, Recognition};
pub use command::{Ask, CommandPlugin};
pub use tool::{Bookkeeping, Cutoff, Emptying, Generated, Incremental, Tool};
pub use tools::{TOOLS, git, incremental_compilers, node, nx, system, typescript::TypeScript};
