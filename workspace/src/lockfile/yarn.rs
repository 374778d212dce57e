//! `yarn.lock`.

use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
};

use serde_json::{Map, Value, json};

use super::resolutions::{Locked, Resolutions, listed_dependencies};
use crate::{
    Package,
    paths::split_descriptor,
    text::{parse_large_yaml, read_large},
};

/// The latest `__metadata.version` that rage knows.
const LATEST_FORMAT: u64 = 10;

/// Whether Yarn 1's record names the very archives that its lockfile does.
pub fn yarn_has_installed(lockfile: &Path, record: &Path) -> bool {
    let record = read_large(record).ok().and_then(|text| serde_json::from_str::<Value>(&text).ok());
    let (Ok(wanted), Some(record)) = (read_large(lockfile), record) else { return false };
    let wanted = wanted.lines().filter_map(|line| Some(line.strip_prefix("  resolved ")?.trim().trim_matches('"')));
    let installed = record["lockfileEntries"].as_object().into_iter().flatten().filter_map(|(_, from)| from.as_str());
    wanted.collect::<BTreeSet<_>>() == installed.filter(|from| !from.is_empty()).collect()
}

/// Whether a lockfile is in Yarn 1's format.
pub fn is_classic(text: &str) -> bool {
    !text.lines().any(|line| line.starts_with("__metadata"))
}

/// Yarn 1's format, as the object that YAML would give. Each line is `key value`, or `key:` before indented lines.
pub fn parse_classic(text: &str) -> Option<Map<String, Value>> {
    let (mut lock, mut path) = (json!({}), Vec::<String>::new());
    for line in text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')) {
        let depth = (line.len() - line.trim_start().len()) / 2;
        path.truncate(depth);
        let parent = path.iter().fold(&mut lock, |value, key| &mut value[key]).as_object_mut()?;
        let line = line.trim().replace('"', "");
        match line.strip_suffix(':') {
            Some(key) => {
                parent.insert(key.to_owned(), json!({}));
                path.push(key.to_owned());
            }
            None => {
                let (key, value) = line.split_once(' ').filter(|_| depth > 0)?;
                parent.insert(key.to_owned(), value.into());
            }
        }
    }
    lock.as_object_mut().map(std::mem::take)
}

/// The installed packages by the names and ranges that lead to them.
#[derive(Default)]
struct Descriptors<'a> {
    exact: HashMap<&'a str, String>,
    by_name: HashMap<&'a str, BTreeSet<String>>,
}

impl Descriptors<'_> {
    /// A range that `resolutions` or a catalog replaces is not in the lockfile, so any package of its name may be meant.
    fn find(&self, name: &str, range: &str) -> Vec<String> {
        let mut spellings = [format!("{name}@{range}"), format!("{name}@npm:{range}")].into_iter();
        let exact = spellings.find_map(|descriptor| self.exact.get(descriptor.as_str()));
        // Yarn patches some packages unasked, and lists the patched one beside the original.
        let is_meant = |key: &&String| {
            exact.is_none_or(|exact| *key == exact || key.contains(&format!("@patch:{}#", exact.replace(':', "%3A"))))
        };
        let namesakes = self.by_name.get(name).into_iter().flatten();
        namesakes.filter(is_meant).filter(|_| !range.starts_with("workspace:")).cloned().collect()
    }
}

/// Yarn 1 lists no workspace packages, so for every version of Yarn their ranges come from their manifests.
pub fn resolutions(text: &str, packages: &[Package]) -> Option<Resolutions> {
    let mut lock =
        if is_classic(text) { parse_classic(text)? } else { parse_large_yaml(Path::new(""), text).ok()?.pop()? };
    let mut all = Resolutions { header: lock.remove("__metadata").unwrap_or_default(), ..Resolutions::default() };
    all.header["version"].as_u64().is_none_or(|format| format <= LATEST_FORMAT).then_some(())?;
    lock.retain(|descriptors, _| !descriptors.contains("@workspace:"));
    let key_of = |descriptors: &str, entry: &Value| match entry["resolution"].as_str() {
        Some(resolution) => resolution.to_owned(),
        None => format!("{}@{} {}", split_descriptor(descriptors).0, entry["version"], entry["resolved"]),
    };
    let mut index = Descriptors::default();
    for (descriptors, entry) in &lock {
        for descriptor in descriptors.split(", ") {
            index.exact.insert(descriptor, key_of(descriptors, entry));
            index.by_name.entry(split_descriptor(descriptor).0).or_default().insert(key_of(descriptors, entry));
        }
    }
    for (descriptors, entry) in &lock {
        // YAML takes a range such as `2` for a number.
        let range_of = |range: &Value| range.as_str().map_or_else(|| range.to_string(), str::to_owned);
        // A peer is installed for the package that provides it, and is found from there.
        let own = listed_dependencies(entry).filter(|(name, range)| {
            entry["peerDependencies"].get(name) != Some(range) || entry["dependencies"].get(name).is_some()
        });
        let dependencies = own.flat_map(|(name, range)| index.find(name, &range_of(range))).collect();
        all.installed.insert(key_of(descriptors, entry), Locked { details: entry.clone(), dependencies });
    }
    for Package { dir, manifest, .. } in packages {
        let ranges = manifest.required().chain(&manifest.optional_dependencies);
        let dependencies = ranges.flat_map(|(name, range)| index.find(name, range)).collect();
        all.importers.insert(dir.clone(), Locked { details: Value::Null, dependencies });
    }
    Some(all)
}
