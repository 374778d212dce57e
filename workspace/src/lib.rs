//! Finds a workspace's packages, the edges between them, its lockfile and its `rage.json`.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod config;
mod discover;
mod edges;
mod error;
mod filter;
pub mod git;
mod globs;
mod lockfile;
mod manager;
mod manifest;
mod peers;
mod text;

use std::path::{Path, PathBuf};

pub use config::{
    CacheValidation, Config, EnvMode, Materialize, MaterializeSetting, NodeModules, PluginConfig, System, TaskConfig,
};
pub use error::{Error, nearest};
pub use manager::PackageManager;
pub use manifest::Manifest;
pub use peers::{Borrowed, Declaration, FileSet, Peer};
pub use text::{read_json, read_text};

/// How a task id names the package at the root of a workspace.
pub const ROOT_PACKAGE: &str = "//";

/// A monorepo, or a lone package.
#[derive(Debug)]
pub struct Workspace {
    /// Absolute, with no links.
    pub root: PathBuf,
    /// The root package first, and then the others in order of folder.
    pub packages: Vec<Package>,
    /// What installs its dependencies.
    pub manager: PackageManager,
    /// Its `rage.json`, or else what its `turbo.json` says, or else the defaults.
    pub config: Config,
    /// Set if the config is another runner's.
    pub borrowed: Option<Borrowed>,
}

/// A folder with a `package.json`.
#[derive(Debug)]
pub struct Package {
    /// From its manifest, or else its folder.
    pub name: String,
    /// Relative to the workspace's root, and empty for the root itself.
    pub dir: String,
    /// Its `package.json`.
    pub manifest: Manifest,
    /// The workspace packages that it depends on, as indices into [`Workspace::packages`].
    pub dependencies: Vec<usize>,
}

impl Workspace {
    /// The workspace that holds the folder `from`.
    pub fn discover(from: &Path) -> Result<Self, Error> {
        discover::workspace(from)
    }

    /// For a command that may run anywhere: the workspace, or else the repository, or else the folder itself.
    pub fn around(from: &Path) -> Result<Self, Error> {
        match Self::discover(from) {
            Err(Error::NoWorkspace(_)) => discover::plain_folder(from),
            found => found,
        }
    }

    /// Whether an entry of `dependsOn` under `key` leads anywhere. It may name settings that only group other tasks.
    pub fn may_depend_on(&self, config: &Config, key: &str, written: &str) -> bool {
        let name = written.strip_prefix('^').unwrap_or(written);
        let has = |package: &Package, script: &str| package.manifest.scripts.contains_key(script);
        let is_grouping = |name: &str| (name != key || written != key) && config.tasks.contains_key(name);
        let in_one = |(package, script)| {
            self.package_named(package).is_some_and(|index| has(&self.packages[index], script) || is_grouping(script))
        };
        is_grouping(name) || self.packages.iter().any(|it| has(it, name)) || name.split_once('#').is_some_and(in_one)
    }

    /// The index of the innermost package that holds a path, given relative to the root.
    pub fn package_holding(&self, path: &Path) -> usize {
        let holders = self.packages.iter().enumerate().filter(|(_, package)| path.starts_with(&package.dir));
        holders.max_by_key(|(_, package)| package.dir.len()).map_or(0, |(index, _)| index)
    }
}
