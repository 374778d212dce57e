//! What each manager's lockfile says.

pub(crate) mod bun;
pub(crate) mod npm;
pub(crate) mod pnpm;
mod resolutions;
pub(crate) mod yarn;

use std::collections::{BTreeMap, BTreeSet};

pub use bun::bun_has_installed;
pub use npm::npm_has_installed;
pub use pnpm::pnpm_has_installed;
pub(crate) use resolutions::{listed_dependencies, members};
pub use yarn::yarn_has_installed;

use crate::{PackageManager, Workspace};

/// The integrity of each `name@version` from a registry. `None` for Yarn, Bun and a format that rage does not know.
pub fn integrities(workspace: &Workspace) -> Option<BTreeMap<String, String>> {
    let file = workspace.root.join(workspace.manager.lockfile(&workspace.root)?);
    match workspace.manager {
        PackageManager::Npm => npm::integrities(&file),
        PackageManager::Pnpm => pnpm::integrities(&file),
        _ => None,
    }
}

/// The packages whose resolved dependencies differ between two texts of the workspace's lockfile.
///
/// `None` if the difference may bear on every package, or if a text cannot be read, as `bun.lockb` cannot.
pub(crate) fn changed_packages(workspace: &Workspace, old: &str, new: &str) -> Option<BTreeSet<usize>> {
    let read = |text: &str| match workspace.manager {
        PackageManager::Npm => npm::resolutions(text, &workspace.packages),
        PackageManager::Pnpm => pnpm::resolutions(text),
        PackageManager::YarnClassic | PackageManager::YarnBerry => yarn::resolutions(text, &workspace.packages),
        PackageManager::Bun => bun::resolutions(text),
    };
    let (old, new) = rayon::join(|| read(old), || read(new));
    let (old, new) = old.zip(new).filter(|(old, new)| old.header == new.header)?;
    let changed = new.changed_importers(&old);
    Some((0..workspace.packages.len()).filter(|it| changed.contains(workspace.packages[*it].dir.as_str())).collect())
}
