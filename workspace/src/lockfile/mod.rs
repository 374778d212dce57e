//! What each manager's lockfile says.

mod bun;
mod npm;
mod pnpm;
mod yarn;

use std::collections::{BTreeMap, BTreeSet};

pub use bun::bun_has_installed;
pub use npm::npm_has_installed;
pub use yarn::yarn_has_installed;

use crate::{Error, PackageManager, Workspace};

/// The integrity of each `name@version` from a registry. Empty for Yarn and Bun.
pub fn integrities(workspace: &Workspace) -> Result<BTreeMap<String, String>, Error> {
    match (workspace.manager, workspace.manager.lockfile(&workspace.root)) {
        (PackageManager::Npm, Some(name)) => npm::integrities(&workspace.root.join(name)),
        (PackageManager::Pnpm, Some(name)) => pnpm::integrities(&workspace.root.join(name)),
        _ => Ok(BTreeMap::new()),
    }
}

/// The lockfile's name, and its text with only what some of the packages need.
pub fn prune(workspace: &Workspace, packages: &BTreeSet<usize>) -> Result<(&'static str, String), Error> {
    let Workspace { root, manager, .. } = workspace;
    let folders: Vec<&str> = packages.iter().map(|index| workspace.packages[*index].dir.as_str()).collect();
    let name = manager.lockfile(root);
    let text = match (manager, name) {
        (PackageManager::Npm, Some(name)) => npm::prune(&root.join(name), &folders)?,
        (PackageManager::Pnpm, Some(name)) => pnpm::prune(&root.join(name), &folders)?,
        (PackageManager::Npm | PackageManager::Pnpm, None) => {
            return Err(Error::at(
                root,
                None,
                format!("there is no lockfile to prune; run `{} install`", manager.program()),
            ));
        }
        _ => {
            return Err(Error::at(
                root,
                None,
                format!("rage prunes the lockfiles of pnpm and npm, but not that of {}", manager.program()),
            ));
        }
    };
    Ok((name.unwrap_or_default(), text))
}
