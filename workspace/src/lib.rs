//! Finds a workspace's packages, the edges between them, its lockfile and its `rage.json`.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod config;
mod discover;
mod edges;
mod error;
mod globs;
mod lockfile;
mod manager;
mod manifest;
mod text;

use std::path::{Path, PathBuf};

pub use config::{
    CacheValidation, Config, EnvMode, Materialize, MaterializeSetting, NodeModules, PluginConfig, System, TaskConfig,
};
pub use error::{Error, nearest};
pub use manager::PackageManager;
pub use manifest::Manifest;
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
    /// Its `rage.json`, or the defaults.
    pub config: Config,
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

    /// The index of the innermost package that holds a path, given relative to the root.
    pub fn package_holding(&self, path: &Path) -> usize {
        let holders = self.packages.iter().enumerate().filter(|(_, package)| path.starts_with(&package.dir));
        holders.max_by_key(|(_, package)| package.dir.len()).map_or(0, |(index, _)| index)
    }
}
