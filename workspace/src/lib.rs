//! Finds a workspace's packages, the edges between them, its lockfile and its `rage.json`.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod changes;
mod config;
mod discover;
mod dotenv;
mod edges;
mod edit;
mod error;
mod extglob;
mod filter;
pub mod git;
mod globs;
mod impact;
pub mod lockfile;
mod manager;
mod manifest;
mod npmrc;
mod nx_project;
mod paths;
mod peers;
pub mod prune;
mod scheduling;
mod settings;
mod status;
mod text;
mod workspace;

pub use changes::{Changes, Diff, FileChange};
pub use config::{
    Base, CacheValidation, Config, EnvMode, Materialize, MaterializeSetting, NodeModules, PluginConfig, Resumption,
    System, TaskConfig,
};
pub use discover::{discover, discover_or_folder};
pub use dotenv::load_dotenv;
pub use edit::{retain_keys, shrink_file};
pub use error::{Error, nearest};
pub use filter::{Changed, Scope, revisions, select};
pub use impact::{changed_packages, reach};
pub use manager::{PackageManager, find_program, node_major};
pub use manifest::Manifest;
pub use nx_project::{NX_FILE, NxProject, NxState, NxTarget};
pub use paths::joined;
pub use peers::{Declaration, FileSet, Peer, borrow_turbo, find_peer, nx_program, take_nx_answer, turbo_remote};
pub use rage_model::GitStatus;
pub use scheduling::{Concurrency, OutputLogs, Ready, Timeout, Ui};
pub use settings::ManagerSettings;
pub use status::{GitStatuses, TrackedPaths};
pub use text::{blame, read_json, read_text};

pub use workspace::{Borrowed, Link, Package, ROOT_PACKAGE, TurboRemote, Workspace};
