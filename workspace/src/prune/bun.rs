//! Prunes `bun.lock`.

use std::{collections::BTreeSet, path::Path};

use serde_json::Value;

use super::{
    hoisted::{Edge, is_only_peer, reach},
    pruned::{Kept, Local, Pruned},
};
use crate::{
    Error,
    edit::{retain_in, retain_keys, shrink_json},
    lockfile::{bun, listed_dependencies, members},
    paths::split_descriptor,
    settings::PATCHES,
    text,
};

pub fn prune(file: &Path, text: &str, kept: &Kept) -> Result<Option<Pruned>, Error> {
    let mut lock: Value = text::parse_json(file, text.to_owned())?;
    if !bun::is_known_format(&lock) {
        return Ok(None);
    }
    for (folder, lost) in kept {
        if let Some(entry) = lock["workspaces"].get_mut(folder) {
            retain_in(entry, "devDependencies", |name| !lost.contains(name));
        }
    }
    let is_kept = |entry: &Value| workspace_folder(entry).is_some_and(|folder| kept.contains_key(folder));
    let starts = members(&lock["packages"]).filter(|(_, entry)| is_kept(entry)).map(|(key, _)| key.clone());
    // The root has no entry in `packages`, and the empty key stands for it.
    let keys = reach(starts.chain([String::new()]).collect(), |key| edges(&lock, key));
    let mut pruned = Pruned::default();
    pruned.unused_patches.extend(members(&lock[PATCHES]).map(|(id, _)| id.clone()));
    for entry in keys.iter().map(|key| &lock["packages"][key]) {
        let Some(id) = entry[0].as_str() else { continue };
        let (name, source) = split_descriptor(id);
        // Bun's `link:` names a package that is registered on the machine, and a tarball's path is as it was typed.
        let folder = source.strip_prefix("file:").map(|folder| Local::Packed(folder.into()));
        pruned.locals.extend(workspace_folder(entry).map(|folder| Local::Linked(folder.into())).or(folder));
        pruned.names.insert(name.to_owned());
        pruned.unused_patches.remove(id);
    }
    retain_keys(lock.get_mut("workspaces"), |folder| kept.contains_key(folder));
    retain_keys(lock.get_mut("packages"), |key| keys.contains(key));
    retain_in(&mut lock, PATCHES, |id| !pruned.unused_patches.contains(id));
    Ok(shrink_json(&without_other_lines(text, &keys), &lock).map(|text| Pruned { text, ..pruned }))
}

/// Drops the lines of the packages that are left out, and blank lines, which would show how many those were. Bun writes
/// a line for each package, and dropping thousands of lines is much faster than editing the parsed text.
fn without_other_lines(text: &str, keys: &BTreeSet<String>) -> String {
    let is_other = |line: &str| {
        let entry = line.strip_prefix("    \"").and_then(|rest| rest.split_once("\": [\""));
        entry.is_some_and(|(key, rest)| rest.trim_end().ends_with("],") && !keys.contains(key))
    };
    let (head, packages) = text.split_at(text.find("\n  \"packages\": {").unwrap_or(text.len()));
    let lines = packages.lines().filter(|line| !line.is_empty() && !is_other(line));
    lines.fold(format!("{head}\n"), |text, line| text + line + "\n")
}

fn workspace_folder(entry: &Value) -> Option<&str> {
    split_descriptor(entry[0].as_str()?).1.strip_prefix("workspace:")
}

fn edges(lock: &Value, key: &str) -> Vec<Edge> {
    let entry = &lock["packages"][key];
    let lists = match workspace_folder(entry).or(key.is_empty().then_some("")) {
        Some(folder) => &lock["workspaces"][folder],
        None => bun::lists_of(entry),
    };
    let is_optional = |name: &str| lists["optionalPeers"].as_array().is_some_and(|all| all.iter().any(|it| it == name));
    let edges = listed_dependencies(lists).map(|(name, _)| Edge {
        candidates: bun::places(key, name).filter(|place| lock["packages"].get(place).is_some()).collect(),
        is_optional_peer: is_optional(name) && is_only_peer(lists, name),
    });
    edges.collect()
}
