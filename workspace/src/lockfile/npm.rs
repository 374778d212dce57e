//! `package-lock.json`.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use serde::Deserialize;
use serde_json::Value;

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
    let downloaded =
        packages.filter(|(_, package)| package.resolved.as_ref().is_none_or(|from| from.starts_with("http")));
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

/// The lockfile with only the workspace packages in `folders`, and all that Node would find for them.
pub fn prune(file: &Path, folders: &[&str]) -> Result<String, Error> {
    let mut lock: Value =
        serde_json::from_str(&read_large(file)?).map_err(|error| Error::at(file, Some(error.line()), error))?;
    let Some(Value::Object(packages)) = lock.get_mut("packages") else {
        return Err(Error::at(file, None, "this is the format of npm 6; run `npm install` with a later npm"));
    };
    let links = packages
        .iter()
        .filter(|(_, it)| it["link"] == true && it["resolved"].as_str().is_some_and(|to| folders.contains(&to)));
    let mut pending: Vec<String> =
        links.map(|(path, _)| path.clone()).chain(folders.iter().map(|it| (*it).to_owned())).collect();
    let mut kept = BTreeSet::new();
    while let Some(path) = pending.pop() {
        let Some(package) = packages.get(&path).filter(|_| kept.insert(path.clone())) else { continue };
        let lists = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];
        for (name, _) in lists.into_iter().filter_map(|list| package[list].as_object()).flatten() {
            let places = Path::new(&path).ancestors().map(|above| above.join("node_modules").join(name));
            pending.extend(
                places.map(|place| place.to_string_lossy().into_owned()).find(|place| packages.contains_key(place)),
            );
        }
        pending.extend(package["resolved"].as_str().filter(|_| package["link"] == true).map(str::to_owned));
    }
    packages.retain(|path, _| kept.contains(path));
    // Version 2 says it all again for npm 6.
    lock.as_object_mut().map(|lock| lock.remove("dependencies"));
    lock["lockfileVersion"] = 3.into();
    Ok(format!("{lock:#}\n"))
}
