//! `package-lock.json`.

use std::{collections::BTreeMap, path::Path};

use serde::Deserialize;

use crate::{Error, text::read_large};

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
        serde_json::from_str(&read_large(file)?).map_err(|error| Error::at(file, Some(error.line()), error))?;
    Ok(lock.packages.into_iter().filter(|(path, _)| path.contains("node_modules/")).collect())
}

pub fn integrities(file: &Path) -> Result<BTreeMap<String, String>, Error> {
    let packages = npm_packages(file)?.into_iter();
    let downloaded = packages.filter(|(_, package)| package.resolved.as_ref().is_none_or(|from| from.starts_with("http")));
    Ok(downloaded
        .filter_map(|(path, package)| {
            let name = package.name.or_else(|| Some(path.rsplit_once("node_modules/")?.1.to_owned()))?;
            Some((format!("{name}@{}", package.version?), package.integrity?))
        })
        .collect())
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

