//! The scripts that an install runs in the workspace's own packages.

use rage_runner::Error;
use rage_workspace::{Package, PackageManager, Workspace};

use crate::installer::Installer;

/// In the order in which npm runs the root's.
const EVENTS: [&str; 7] =
    ["preinstall", "install", "postinstall", "prepublish", "preprepare", "prepare", "postprepare"];

fn events(package: &Package) -> impl Iterator<Item = &'static str> {
    EVENTS.into_iter().filter(|event| package.manifest.scripts.contains_key(*event))
}

/// Whether a script has to run before anything is installed, which only a plain install can arrange.
pub fn must_come_first(workspace: &Workspace) -> bool {
    let scripts = &workspace.packages[0].manifest.scripts;
    scripts.contains_key("preinstall") || scripts.contains_key("pnpm:devPreinstall")
}

/// Whether any of the workspace's packages has one.
pub fn has_workspace_scripts(workspace: &Workspace) -> bool {
    workspace.packages.iter().any(|package| events(package).next().is_some())
}

/// Has the manager run them in its own order, in a tree that is installed and built.
pub fn finish(installer: &Installer) -> Result<(), Error> {
    let Workspace { root, packages, manager, .. } = installer.workspace;
    if *manager == PackageManager::Pnpm {
        // With nothing to fetch, it runs the scripts, and writes the launchers as a plain install does.
        return installer
            .run(root, &["install", "--frozen-lockfile", "--offline", "--config.optimistic-repeat-install=false"]);
    }
    let scripted = packages[1..].iter().filter(|package| events(package).next().is_some());
    let names: Vec<&str> = scripted.map(|package| package.manifest.name.as_deref().unwrap_or(&package.dir)).collect();
    if !names.is_empty() {
        installer.run(root, &[&["rebuild"], &names[..]].concat())?;
    }
    // Asked for `install`, npm would run its `pre` and `post` too, unless told not to.
    events(&packages[0]).try_for_each(|event| installer.run(root, &["--ignore-scripts", "run", event]))
}
