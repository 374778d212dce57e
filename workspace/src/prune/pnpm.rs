//! Prunes `pnpm-lock.yaml`. What stays is as pnpm wrote it.

use std::{collections::BTreeSet, path::Path};

use nodejs_semver::{Range, Version};
use serde_json::Value;

use super::pruned::{Kept, Local, Pruned};
use crate::{
    Error,
    edit::{retain_in, retain_keys, shrink_yaml},
    lockfile::{listed_dependencies, members, pnpm},
    paths::split_descriptor,
    settings::PATCHES,
    text,
};

/// `declared` are the keys of the patches that the root's own files list. A plugin may add others.
pub fn prune(file: &Path, whole: &str, kept: &Kept, declared: &[&String]) -> Result<Option<Pruned>, Error> {
    let body = pnpm::last_document(whole);
    if pnpm::format_of(body).is_some_and(|format| format != 9) {
        return Ok(None);
    }
    let old = text::parse_large_yaml::<Value>(file, whole)?.pop().unwrap_or_default();
    if !old["importers"].is_object() {
        return Err(Error::at(file, None, "this lockfile lists no packages; run `pnpm install`"));
    }
    let (mut lock, mut pruned) = (old.clone(), Pruned::default());
    let lost_by = |importer: &str| kept.get(if importer == "." { "" } else { importer });
    retain_keys(lock.get_mut("importers"), |importer| lost_by(importer).is_some());
    let mut pending = Vec::new();
    for (folder, importer) in lock["importers"].as_object_mut().into_iter().flatten() {
        retain_in(importer, "devDependencies", |name| !lost_by(folder).is_some_and(|lost| lost.contains(name)));
        pruned.locals.extend(links(folder, importer));
        pending.extend(pnpm::dependencies(importer, &old["snapshots"]));
    }
    let mut snapshots = BTreeSet::new();
    while let Some(key) = pending.pop() {
        let snapshot = &old["snapshots"][&key];
        if snapshots.insert(key) {
            pruned.locals.extend(links("", snapshot));
            pending.extend(pnpm::dependencies(snapshot, &old["snapshots"]));
        }
    }
    let packages: BTreeSet<&str> = snapshots.iter().filter_map(|key| key.split('(').next()).collect();
    for (name, source) in packages.iter().map(|key| split_descriptor(key)) {
        pruned.names.insert(name.to_owned());
        pruned.locals.extend(Local::of_range("", source));
    }
    let is_used = |selector: &str| snapshots.iter().any(|key| is_patched_by(key, selector, &old[PATCHES][selector]));
    pruned.unused_patches = declared.iter().filter(|it| !is_used(it)).map(|it| (*it).clone()).collect();
    retain_in(&mut lock, PATCHES, |selector| !pruned.unused_patches.contains(selector));
    retain_in(&mut lock, "snapshots", |key| snapshots.contains(key));
    retain_in(&mut lock, "packages", |key| packages.contains(key));
    drop_unused_catalog_entries(&mut lock);
    let text =
        whole[..whole.len() - body.len()].to_owned() + &with_empty_importers(shrink_yaml(body, &old, &lock), &lock);
    Ok(Some(Pruned { text: format!("{}\n", text.trim_end()), ..pruned }))
}

/// The folders that an importer or a snapshot links to. Their paths start at `folder`.
fn links(folder: &str, entry: &Value) -> Vec<Local> {
    let versions = listed_dependencies(entry).filter_map(|(_, it)| it.as_str().or(it["version"].as_str()));
    versions.filter(|it| it.starts_with("link:")).filter_map(|version| Local::of_range(folder, version)).collect()
}

/// Whether a snapshot such as `ms@2.1.3(patch_hash=abc)` has the patch for a selector such as `ms@^2`.
fn is_patched_by(key: &str, selector: &str, patch: &Value) -> bool {
    let Some((id, suffix)) = key.split_once("(patch_hash=").filter(|(id, _)| !id.contains('(')) else { return false };
    let ((name, version), (wanted, range)) = (split_descriptor(id), split_descriptor(selector));
    let is_in_range = || match (Range::parse(range), Version::parse(version)) {
        (Ok(parsed), Ok(version)) if !matches!(range, "" | "*") => parsed.satisfies(&version),
        _ => true,
    };
    // Before version 11, the hash stands beside the patch's path.
    name == wanted && patch.as_str().or(patch["hash"].as_str()).is_none_or(|it| suffix.starts_with(it)) && is_in_range()
}

/// With these in it, an update for a package that is left out would change the pruned lockfile.
fn drop_unused_catalog_entries(lock: &mut Value) {
    let listed = members(&lock["importers"]).flat_map(|(_, importer)| listed_dependencies(importer));
    let used = listed.filter_map(|(name, it)| {
        let catalog = it["specifier"].as_str()?.strip_prefix("catalog:")?;
        Some((if catalog.is_empty() { "default" } else { catalog }.to_owned(), name.clone()))
    });
    let used: BTreeSet<(String, String)> = used.collect();
    retain_in(lock, "catalogs", |catalog| used.iter().any(|(it, _)| it == catalog));
    for (catalog, entries) in lock.get_mut("catalogs").and_then(Value::as_object_mut).into_iter().flatten() {
        retain_keys(Some(entries), |name| used.contains(&(catalog.clone(), name.to_owned())));
    }
}

/// Gives `{}` to each importer that has lost its last dependency. In YAML, a key with nothing below it is null.
fn with_empty_importers(text: String, lock: &Value) -> String {
    let is_emptied = |line: &str| {
        let key = line.strip_prefix("  ").and_then(|rest| rest.trim_end().strip_suffix(':'));
        key.and_then(|key| lock["importers"][key.trim_matches('\'')].as_object()).is_some_and(|it| it.is_empty())
    };
    let lines = text.split_inclusive('\n');
    lines.map(|line| if is_emptied(line) { format!("{} {{}}\n", line.trim_end()) } else { line.to_owned() }).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_patch_is_used_by_a_package_of_its_name_range_and_hash() {
        for (key, selector, is_used) in [
            ("@a/b@1.2.0(patch_hash=h)(c@1.0.0)", "@a/b@1.2.0", true),
            ("@a/b@1.2.0(patch_hash=h)", "@a/b", true),
            ("@a/b@1.2.0(patch_hash=h)", "@a/b@^2", false),
            ("@a/b@1.2.0(patch_hash=other)", "@a/b", false),
            ("@a/b@1.2.0(c@1.0.0(patch_hash=h))", "@a/b", false),
            ("c@1.2.0(patch_hash=h)", "@a/b", false),
        ] {
            assert_eq!(super::is_patched_by(key, selector, &"h".into()), is_used, "{key} by {selector}");
        }
    }
}
