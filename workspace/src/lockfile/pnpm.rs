//! `pnpm-lock.yaml`.

use std::{collections::BTreeMap, path::Path};

use serde::Deserialize;
use serde_json::{Value, json};

use super::resolutions::{Locked, Resolutions, members, without};
use crate::text;

/// The part of the file that locks the workspace's dependencies. An earlier document locks pnpm itself.
pub fn last_document(text: &str) -> &str {
    let after_marker = text.rfind("\n---").and_then(|at| Some(text[at + 1..].split_once('\n')?.1));
    after_marker.unwrap_or(text)
}

/// The major version of a document's format, from its first line with `lockfileVersion`, in YAML or in JSON.
pub fn format_of(document: &str) -> Option<u32> {
    let (_, rest) = document.split_once("lockfileVersion")?;
    rest.lines().next()?.split(|letter: char| !letter.is_ascii_digit()).find(|it| !it.is_empty())?.parse().ok()
}

fn is_known_format(text: &str) -> bool {
    matches!(format_of(last_document(text)), Some(5 | 6 | 9))
}

/// Whether pnpm's record of what it installed is a copy of the lockfile. `None` if rage does not know the format.
pub fn pnpm_has_installed(lockfile: &Path, record: &Path) -> Option<bool> {
    let [wanted, installed] = [lockfile, record].map(|file| text::read_large(file).unwrap_or_default());
    let is_same = last_document(&wanted).trim().lines().eq(last_document(&installed).trim().lines());
    // rage empties the record to mark an install that did not finish.
    (is_same || installed.is_empty() || is_known_format(&wanted)).then_some(is_same)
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

/// A vendored package's key has its path where the version would be, so it is never asked for.
pub fn integrities(file: &Path) -> Option<BTreeMap<String, String>> {
    let text = text::read_large(file).ok().filter(|text| is_known_format(text))?;
    let documents = text::parse_large_yaml::<PnpmLock>(file, &text).ok()?;
    let integrities = documents.into_iter().flat_map(|lock| lock.packages).filter_map(|(key, package)| {
        Some((key.trim_start_matches('/').split('(').next()?.to_owned(), package.resolution.integrity?))
    });
    Some(integrities.collect())
}

/// The keys in `snapshots` of the packages that an importer or another snapshot depends on.
pub fn dependencies(entry: &Value, snapshots: &Value) -> Vec<String> {
    let lists = ["dependencies", "devDependencies", "optionalDependencies"].map(|list| members(&entry[list]));
    let find = |(name, version): (&String, &Value)| {
        let version = version.as_str().or(version["version"].as_str())?;
        // The version of an alias starts with the real name. Formats before 9 start each key with a slash.
        let keys = [
            format!("{name}@{version}"),
            version.to_owned(),
            format!("/{name}@{version}"),
            format!("/{name}/{version}"),
        ];
        keys.into_iter().find(|key| snapshots.get(key).is_some())
    };
    lists.into_iter().flatten().filter_map(find).collect()
}

pub fn resolutions(text: &str) -> Option<Resolutions> {
    is_known_format(text).then_some(())?;
    let mut documents = text::parse_large_yaml::<Value>(Path::new(""), text).ok()?;
    let lock = documents.pop()?;
    // Formats before 9 have no `snapshots`, and list each package's dependencies under `packages`.
    let snapshots = lock.get("snapshots").unwrap_or(&lock["packages"]);
    // What these do to a package shows in the package's own entry. A patch's hash is part of the key.
    let causes = ["catalogs", "overrides", "patchedDependencies", "packageExtensionsChecksum", "pnpmfileChecksum"];
    let settings = without(&without(&lock, &causes), &["importers", "packages", "snapshots", "time"]);
    let mut all = Resolutions { header: json!([documents, settings]), ..Resolutions::default() };
    for (dir, importer) in lock["importers"].as_object()? {
        let locked = Locked { details: Value::Null, dependencies: dependencies(importer, snapshots) };
        all.importers.insert(if dir == "." { String::new() } else { dir.clone() }, locked);
    }
    for (key, snapshot) in members(snapshots) {
        let details = without(&lock["packages"][key.split('(').next()?], &["dev", "optional", "deprecated"]);
        let details = json!([key, details]);
        all.installed.insert(key.clone(), Locked { details, dependencies: dependencies(snapshot, snapshots) });
    }
    Some(all)
}
