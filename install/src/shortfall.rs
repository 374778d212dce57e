//! Whether what is installed is what the lockfile says.

use std::{path::Path, time::SystemTime};

use rage_cache::{Digest, Hasher, Shelf, Store};
use rage_model::OrLog;
use rage_workspace::{PackageManager, Workspace, lockfile};

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

/// The files in which a manager records an install. The first shows that there is one.
fn records(workspace: &Workspace) -> &'static [&'static str] {
    match workspace.manager {
        PackageManager::YarnBerry if workspace.settings.is_plug_and_play => &[".pnp.cjs", ".yarn/install-state.gz"],
        PackageManager::YarnBerry => &["node_modules/.yarn-state.yml", ".yarn/install-state.gz"],
        PackageManager::Npm => &["node_modules/.package-lock.json"],
        PackageManager::Pnpm => &["node_modules/.pnpm/lock.yaml"],
        PackageManager::YarnClassic => &["node_modules/.yarn-integrity"],
        PackageManager::Bun => &["node_modules"],
    }
}

/// How the install falls short of the lockfile, if it does.
pub fn shortfall(workspace: &Workspace, store: &Store) -> Option<&'static str> {
    let root = &workspace.root;
    let lockfile = root.join(workspace.manager.lockfile(root)?);
    let record = root.join(records(workspace)[0]);
    let Some(first) = modified(&record) else {
        let has_dependencies = workspace.packages.iter().any(|package| package.manifest.required().next().is_some());
        let is_there = workspace.settings.is_plug_and_play || root.join("node_modules").exists();
        return (has_dependencies && !is_there).then_some("is missing");
    };
    let installed = records(workspace)[1..].iter().filter_map(|name| modified(&root.join(name))).fold(first, Ord::max);
    let is_newer = modified(&lockfile)? > installed;
    let content = |file: &Path| Some(Digest::of(&std::fs::read(file).ok()?));
    let is_current = match workspace.manager {
        PackageManager::Npm => !is_newer || lockfile::npm_has_installed(&lockfile, &record),
        PackageManager::Pnpm => {
            // pnpm writes this file at every install, even at one that has nothing to do.
            let is_checked =
                || modified(&root.join("node_modules/.pnpm-workspace-state-v1.json")) >= modified(&lockfile);
            !is_newer || lockfile::pnpm_has_installed(&lockfile, &record).unwrap_or_else(is_checked)
        }
        // The others may write the lockfile last, or leave their record alone. rage notes which lockfile went with each.
        manager => {
            let key = Hasher::new("install").field(1, format!("{record:?} {installed:?}")).finish();
            let now = content(&lockfile)?;
            let has_installed = || match manager {
                PackageManager::YarnClassic => lockfile::yarn_has_installed(&lockfile, &record),
                PackageManager::Bun => lockfile::bun_has_installed(&lockfile, &record),
                _ => false,
            };
            store.get::<Digest>(Shelf::Lineage, &key) == Some(now) || {
                let is_current = !is_newer || has_installed();
                // If the note cannot be stored, the next run compares again.
                is_current.then(|| store.put(Shelf::Lineage, &key, &now)).or_log("note that an install is current");
                is_current
            }
        }
    };
    (!is_current).then_some("is behind the lockfile")
}
