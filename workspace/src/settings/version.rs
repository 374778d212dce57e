//! Which version of the package manager would run a workspace's scripts.

use std::{path::Path, process::Stdio};

use nodejs_semver::{Range, Version};

use crate::{Manifest, PackageManager, manager::named_managers, text};

/// `program` is the manager on `PATH`, with no links.
pub fn find(root: &Path, manager: PackageManager, manifest: &Manifest, program: Option<&Path>) -> Option<Version> {
    let named = named_managers(manifest).into_iter().find(|(name, _)| *name == manager.program());
    choose(named.map_or("", |(_, range)| range), || {
        let program = program?;
        // Yarn 1 hands over to the later Yarn that a project has committed.
        let is_real = |version: &Version| manager != PackageManager::YarnBerry || version.major() > 1;
        let known = of_package(manager, program).filter(is_real).or_else(|| of_last_install(root, manager, program));
        known.or_else(|| by_asking(root, manager))
    })
}

/// `named` is the version or range in the root's manifest. If the installed manager does not meet it, the manager
/// fetches a version that does, or refuses to run.
fn choose(named: &str, installed: impl FnOnce() -> Option<Version>) -> Option<Version> {
    if let Ok(exact) = Version::parse(named) {
        return Some(exact);
    }
    let range = Range::parse(named).ok().filter(|_| !named.is_empty());
    let installed = installed().filter(|version| range.as_ref().is_none_or(|range| range.satisfies(version)));
    installed.or_else(|| range?.min_version())
}

/// The version of the npm package that holds the program. A shim, such as Corepack's, is in no such package.
fn of_package(manager: PackageManager, program: &Path) -> Option<Version> {
    let manifest = program.ancestors().skip(1).take(2).find_map(|it| Manifest::read(&it.join("package.json")).ok())?;
    let name = manifest.name?;
    let is_managers = name == manager.program() || name.starts_with("@pnpm/") || name == "@yarnpkg/cli-dist";
    Version::parse(manifest.version.filter(|_| is_managers)?).ok()
}

/// pnpm records its version at each install. Reading that is much faster than starting pnpm.
fn of_last_install(root: &Path, manager: PackageManager, program: &Path) -> Option<Version> {
    let record = root.join("node_modules/.modules.yaml");
    let modified = |file: &Path| file.metadata().and_then(|it| it.modified()).ok();
    if manager != PackageManager::Pnpm || modified(&record)? < modified(program)? {
        return None;
    }
    let text = text::read_large(&record).ok()?;
    let line = text.lines().find(|line| line.trim_start_matches([' ', '"']).starts_with("packageManager"))?;
    Version::parse(line.split_once("pnpm@")?.1.trim_end_matches(['"', ','])).ok()
}

fn by_asking(root: &Path, manager: PackageManager) -> Option<Version> {
    // A version manager's shim goes by the name under which it was started, so the link on `PATH` is not followed.
    let mut command = rage_system::programs::command(manager.program());
    command.arg("--version").current_dir(root).env("COREPACK_ENABLE_NETWORK", "0").stdin(Stdio::null());
    Version::parse(str::from_utf8(&command.output().ok()?.stdout).ok()?.lines().last()?).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manifest_wins_where_the_installed_version_does_not_meet_it() {
        for (named, installed, major) in [
            ("11.2.0+sha512.abc", Some("10.0.0"), Some(11)),
            ("^11.2.0", Some("10.0.0"), Some(11)),
            ("11", None, Some(11)),
            (">=9", Some("12.1.0"), Some(12)),
            ("", Some("12.1.0"), Some(12)),
            ("", None, None),
        ] {
            assert_eq!(
                choose(named, || Version::parse(installed?).ok()).map(|it| it.major()),
                major,
                "{named} with {installed:?}"
            );
        }
    }
}
