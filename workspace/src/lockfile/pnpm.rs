//! `pnpm-lock.yaml`.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use serde::Deserialize;
use serde_json::Value;

use crate::{Error, text};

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
pub fn integrities(file: &Path) -> Result<BTreeMap<String, String>, Error> {
    let documents = text::parse_large_yaml::<PnpmLock>(file, &text::read_large(file)?)?;
    Ok(documents
        .into_iter()
        .flat_map(|lock| lock.packages)
        .filter_map(|(key, package)| {
            Some((key.trim_start_matches('/').split('(').next()?.to_owned(), package.resolution.integrity?))
        })
        .collect())
}

/// The lockfile with only the importers in `folders`, and all that they lead to. What stays is as pnpm wrote it.
pub fn prune(file: &Path, folders: &[&str]) -> Result<String, Error> {
    let whole = text::read_large(file)?;
    // An earlier document locks pnpm itself.
    let (head, body) = whole.split_at(whole.rfind("\n---").map_or(0, |at| at + 1));
    let lock = text::parse_large_yaml::<Value>(file, body)?.pop().unwrap_or_default();
    if !lock["lockfileVersion"].as_str().is_some_and(|version| version.starts_with("9.")) {
        return Err(Error::at(file, None, "rage prunes only version 9 of this format, which pnpm 9 to 11 write"));
    }
    let importers: BTreeSet<&str> = folders.iter().map(|dir| if dir.is_empty() { "." } else { dir }).collect();
    let mut pending: Vec<&Value> = importers.iter().map(|dir| &lock["importers"][*dir]).collect();
    let mut snapshots = BTreeSet::new();
    while let Some(entry) = pending.pop() {
        let lists = ["dependencies", "devDependencies", "optionalDependencies"];
        for (name, version) in lists.into_iter().filter_map(|list| entry[list].as_object()).flatten() {
            let version = version.as_str().or(version["version"].as_str()).unwrap_or_default();
            // The version of an alias starts with the real name.
            let keys = [format!("{name}@{version}"), version.to_owned()];
            let found = keys.into_iter().find_map(|key| Some((lock["snapshots"].get(&key)?, key)));
            pending.extend(found.and_then(|(snapshot, key)| snapshots.insert(key).then_some(snapshot)));
        }
    }
    let packages: BTreeSet<&str> = snapshots.iter().filter_map(|key| key.split('(').next()).collect();
    let (mut section, mut is_kept, mut text) = ("", true, head.to_owned());
    for line in body.split_inclusive('\n') {
        match line.strip_prefix("  ") {
            None if line.trim().is_empty() => {}
            None => (section, is_kept) = (line.trim_end(), true),
            Some(rest) if rest.starts_with([' ', ':']) => {}
            Some(rest) => {
                is_kept = match section {
                    "importers:" => importers.contains(key_of(rest)),
                    "packages:" => packages.contains(key_of(rest)),
                    "snapshots:" => snapshots.contains(key_of(rest)),
                    _ => true,
                }
            }
        }
        text += if is_kept { line } else { "" };
    }
    Ok(text)
}

/// The key on the first line of an entry. A long one stands alone, after `?`.
fn key_of(line: &str) -> &str {
    let line = line.trim_end().trim_start_matches("? ");
    line.trim_end_matches(" {}").trim_end_matches(':').trim_matches(['\'', '"'])
}
