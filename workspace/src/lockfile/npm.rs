//! `package-lock.json`.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use serde::Deserialize;
use serde_json::{Map, Value};

use super::resolutions::{Locked, Resolutions, listed_dependencies, without};
use crate::{Package, paths::joined, text::read_large};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct NpmLock {
    #[serde(default)]
    lockfile_version: Value,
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

/// npm 6 wrote version 1, which has no workspaces.
pub fn is_known_format(version: &Value) -> bool {
    matches!(version.as_u64(), Some(2 | 3))
}

fn npm_packages(file: &Path) -> Option<BTreeMap<String, NpmPackage>> {
    let lock: NpmLock = serde_json::from_str(&read_large(file).ok()?).ok()?;
    let installed = lock.packages.into_iter().filter(|(path, _)| path.contains("node_modules/"));
    is_known_format(&lock.lockfile_version).then(|| installed.collect())
}

pub fn integrities(file: &Path) -> Option<BTreeMap<String, String>> {
    let packages = npm_packages(file)?.into_iter();
    let downloaded =
        packages.filter(|(_, package)| package.resolved.as_ref().is_none_or(|from| from.starts_with("http")));
    let integrities = downloaded.filter_map(|(path, package)| {
        let name = package.name.or_else(|| Some(path.rsplit_once("node_modules/")?.1.to_owned()))?;
        Some((format!("{name}@{}", package.version?), package.integrity?))
    });
    Some(integrities.collect())
}

/// Whether npm's record of what it installed agrees with its lockfile.
pub fn npm_has_installed(lockfile: &Path, record: &Path) -> bool {
    let (Some(wanted), Some(installed)) = (npm_packages(lockfile), npm_packages(record)) else { return false };
    let is_same = |a: &NpmPackage, b: &NpmPackage| (&a.version, &a.integrity) == (&b.version, &b.integrity);
    installed.keys().all(|path| wanted.contains_key(path))
        && wanted
            .iter()
            .all(|(path, package)| installed.get(path).map_or(package.optional, |found| is_same(found, package)))
}

/// The paths at which Node looks for a dependency of the package at `path`, the nearest first.
pub fn places(path: &str, name: &str) -> impl Iterator<Item = String> {
    Path::new(path).ancestors().map(move |above| joined(&above.to_string_lossy(), &format!("node_modules/{name}")))
}

/// The paths at which Node finds the dependencies of the package at `path`.
fn dependencies(packages: &Map<String, Value>, path: &str) -> Vec<String> {
    let find = |name: &String| places(path, name).find(|place| packages.contains_key(place));
    listed_dependencies(&packages[path]).filter_map(|(name, _)| find(name)).collect()
}

pub fn resolutions(text: &str, members: &[Package]) -> Option<Resolutions> {
    let lock: Value = serde_json::from_str(text).ok()?;
    let packages = lock["packages"].as_object().filter(|_| is_known_format(&lock["lockfileVersion"]))?;
    let mut all = Resolutions { header: lock["lockfileVersion"].clone(), ..Resolutions::default() };
    let members: BTreeSet<&str> = members.iter().map(|package| package.dir.as_str()).collect();
    let linked = |path: &str| packages[path]["resolved"].as_str().filter(|_| packages[path]["link"] == true);
    for (path, entry) in packages {
        let mut dependencies = dependencies(packages, path);
        if members.contains(path.as_str()) {
            dependencies.retain(|dependency| !linked(dependency).is_some_and(|folder| members.contains(folder)));
            all.importers.insert(path.clone(), Locked { details: Value::Null, dependencies });
            continue;
        }
        // A `file:` folder that is no member has dependencies of its own, as an installed package has.
        let folder = linked(path).filter(|folder| packages.contains_key(*folder) && !members.contains(folder));
        dependencies.extend(folder.map(str::to_owned));
        // These flags say how other packages depend on this one.
        let details = without(entry, &["dev", "devOptional", "optional", "peer"]);
        all.installed.insert(path.clone(), Locked { details, dependencies });
    }
    Some(all)
}
