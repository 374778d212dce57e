//! What each manager's lockfile says.

mod bun;
mod npm;
mod pnpm;
mod resolutions;
mod yarn;

use std::collections::{BTreeMap, BTreeSet};

pub use bun::bun_has_installed;
pub use npm::npm_has_installed;
pub use pnpm::pnpm_has_installed;
pub(crate) use resolutions::members;
pub use yarn::yarn_has_installed;

use crate::{Error, PackageManager, Workspace};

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
