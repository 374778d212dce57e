//! What each manager's lockfile says.

mod bun;
mod npm;
mod pnpm;
mod yarn;

use std::collections::BTreeMap;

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
