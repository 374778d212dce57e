//! Prunes the lockfile of Yarn 1.

use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
};

use serde_json::Value;

use super::{
    pruned::{Kept, Local, Pruned},
    yarn_lock::retain_descriptors,
};
use crate::{
    Error, Workspace,
    lockfile::{listed_dependencies, members, yarn},
    paths::split_descriptor,
};

pub fn prune(file: &Path, text: &str, workspace: &Workspace, kept: &Kept) -> Result<Pruned, Error> {
    let lock = yarn::parse_classic(text).ok_or_else(|| Error::at(file, None, "Yarn 1 did not write this lockfile"))?;
    let entries: HashMap<&str, &Value> =
        lock.iter().flat_map(|(key, entry)| key.split(", ").map(move |descriptor| (descriptor, entry))).collect();
    // The lockfile has a path from the root where a manifest has it from its own folder.
    let find = |from: Option<&str>, name: &str, range: &str| -> Vec<&str> {
        let exact = entries.get_key_value(format!("{name}@{range}").as_str()).map(|(descriptor, _)| *descriptor);
        let Some(wanted) = Local::of_range(from.unwrap_or_default(), range) else { return Vec::from_iter(exact) };
        let is_meant = |(other, range): (&str, &str)| {
            other == name && Local::of_range("", range).is_some_and(|it| from.is_none() || it == wanted)
        };
        entries.keys().copied().filter(|it| is_meant(split_descriptor(it))).chain(exact).collect()
    };
    let mut pending = Vec::new();
    for package in workspace.packages.iter().filter(|package| kept.contains_key(package.dir.as_str())) {
        let ranges = package.manifest.required().chain(&package.manifest.optional_dependencies);
        pending.extend(ranges.flat_map(|(name, range)| find(Some(&package.dir), name, range)));
    }
    // Yarn resolves each of these at every install, whether or not a package depends on it.
    for (selector, range) in members(&workspace.packages[0].manifest.resolutions) {
        pending.extend(find(Some(""), last_name(selector), range.as_str().unwrap_or_default()));
    }
    let (mut reached, mut pruned) = (BTreeSet::new(), Pruned::default());
    while let Some(descriptor) = pending.pop() {
        if reached.insert(descriptor) {
            let (name, range) = split_descriptor(descriptor);
            pruned.names.insert(name.to_owned());
            pruned.locals.extend(Local::of_range("", range));
            let listed = listed_dependencies(entries[descriptor]);
            pending.extend(listed.flat_map(|(name, range)| find(None, name, range.as_str().unwrap_or_default())));
        }
    }
    Ok(Pruned { text: retain_descriptors(text, true, |descriptor| reached.contains(descriptor)), ..pruned })
}

/// The package that a selector such as `a/**/@scope/b` ends with.
fn last_name(selector: &str) -> &str {
    let starts = [0].into_iter().chain(selector.match_indices('/').map(|(at, _)| at + 1));
    let is_name = |rest: &&str| rest.matches('/').count() == usize::from(rest.starts_with('@'));
    starts.map(|at| &selector[at..]).find(is_name).map_or(selector, |name| split_descriptor(name).0)
}
