//! What npm's and pnpm's lockfiles say of the packages that come from a registry.

use std::{collections::BTreeMap, path::Path};

use serde::Deserialize;

use crate::{Error, PackageManager, Workspace, text};

/// Lockfiles are written by tools, and can be far larger than any config.
fn read(file: &Path) -> Result<String, Error> {
    Ok(fs_err::read_to_string(file)?.trim_start_matches('\u{feff}').to_owned())
}

#[derive(Deserialize)]
struct NpmLock {
    #[serde(default)]
    packages: BTreeMap<String, NpmPackage>,
}

#[derive(Deserialize)]
struct NpmPackage {
    name: Option<String>,
    version: Option<String>,
    integrity: Option<String>,
    resolved: Option<String>,
    #[serde(default)]
    optional: bool,
}

fn npm_packages(file: &Path) -> Result<BTreeMap<String, NpmPackage>, Error> {
    let lock: NpmLock =
        serde_json::from_str(&read(file)?).map_err(|error| Error::at(file, Some(error.line()), error))?;
    Ok(lock.packages.into_iter().filter(|(path, _)| path.contains("node_modules/")).collect())
}

#[derive(Deserialize)]
struct PnpmLock {
    #[serde(default)]
    packages: BTreeMap<String, PnpmPackage>,
}

#[derive(Deserialize)]
struct PnpmPackage {
    resolution: PnpmResolution,
}

#[derive(Deserialize)]
struct PnpmResolution {
    integrity: Option<String>,
}

/// The integrity of each `name@version` from a registry. Empty for Yarn and Bun.
pub fn integrities(workspace: &Workspace) -> Result<BTreeMap<String, String>, Error> {
    let Some(file) = workspace.manager.lockfile(&workspace.root).map(|name| workspace.root.join(name)) else {
        return Ok(BTreeMap::new());
    };
    Ok(match workspace.manager {
        PackageManager::Npm => npm_packages(&file)?
            .into_iter()
            .filter(|(_, package)| package.resolved.as_ref().is_none_or(|from| from.starts_with("http")))
            .filter_map(|(path, package)| {
                let name = package.name.or_else(|| Some(path.rsplit_once("node_modules/")?.1.to_owned()))?;
                Some((format!("{name}@{}", package.version?), package.integrity?))
            })
            .collect(),
        // A vendored package's key has its path where the version would be, so it is never asked for.
        PackageManager::Pnpm => text::parse_large_yaml::<PnpmLock>(&file, &read(&file)?)?
            .into_iter()
            .flat_map(|lock| lock.packages)
            .filter_map(|(key, package)| {
                Some((key.trim_start_matches('/').split('(').next()?.to_owned(), package.resolution.integrity?))
            })
            .collect(),
        _ => BTreeMap::new(),
    })
}

/// Whether npm's record of what it installed agrees with its lockfile.
pub fn npm_has_installed(lockfile: &Path, record: &Path) -> bool {
    let (Ok(wanted), Ok(installed)) = (npm_packages(lockfile), npm_packages(record)) else { return false };
    let is_same = |a: &NpmPackage, b: &NpmPackage| (&a.version, &a.integrity) == (&b.version, &b.integrity);
    installed.keys().all(|path| wanted.contains_key(path))
        && wanted
            .iter()
            .all(|(path, package)| installed.get(path).map_or(package.optional, |found| is_same(found, package)))
}
