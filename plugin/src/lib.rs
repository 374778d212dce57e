//! What rage knows about tools beyond what tracing shows: the plugin trait, and a file for each tool.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod api;
mod archives;
mod caches;
mod command;
mod declarations;
pub mod functions;
#[cfg(test)]
mod known_names;
pub mod libraries;
pub mod machines;
pub mod manifests;
pub mod mentions;
mod paths;
pub mod providers;
pub mod secrets;
pub mod test_runners;
mod tool;
mod tools;
pub mod variables;

pub use api::{EcosystemPlugin, Outputs, Package, Recognition};
pub use archives::is_package_archive;
pub use caches::{ASIDE_FOLDER, Cache, cache_in_any_folder, is_tool_cache, known_caches, temporary_cache};
pub use command::{Ask, BadDescription, CommandPlugin};
pub use paths::{
    LOCKFILES, bookkeeping_at, holds_installed_scratch, is_document, is_in_repository_data, is_installers_folder,
    is_lock, is_managers_file, is_only_descriptive, is_package_manager, is_platform_specific, is_resolvable,
    is_script_runner, is_snapshot, is_wanted, marks_an_install, may_be_generated, reads_only_fields, resolver_names,
};
pub use tool::{Bookkeeping, Cutoff, Emptying, Generated, Incremental, Tool};
pub use tools::{TOOLS, git, incremental_compilers, node, npm, nx, system, typescript::TypeScript};
