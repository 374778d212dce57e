//! `bun.lock`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::resolutions::{Locked, Resolutions, listed_dependencies, members, without};
use crate::{Manifest, text};

/// Bun writes its lockfile last. One that rage cannot read, such as `bun.lockb`, counts as installed within this time.
const LONGEST_INSTALL: std::time::Duration = std::time::Duration::from_secs(60);

fn version_in(folder: &Path) -> Option<String> {
    Manifest::read(&folder.join("package.json")).ok()?.version
}

/// The version of an entry, if it comes from a registry and is installed on every platform.
fn locked_version(entry: &Value) -> Option<&str> {
    let is_conditional = ["os", "cpu", "bundled"].iter().any(|condition| !entry[2][condition].is_null());
    entry[0]
        .as_str()?
        .rsplit('@')
        .next()
        .filter(|it| !is_conditional && it.starts_with(|first: char| first.is_ascii_digit()))
}

/// Whether each package of Bun's lockfile is in `modules`. Bun keeps no record of an install.
pub fn bun_has_installed(lockfile: &Path, modules: &Path) -> bool {
    let lock = text::read_large(lockfile).and_then(|content| text::parse_json::<Value>(lockfile, content));
    let Some(lock) = lock.ok().filter(is_known_format) else {
        let time = |path: &Path| path.metadata().and_then(|it| it.modified()).ok();
        return time(lockfile).zip(time(modules)).is_some_and(|(lock, modules)| lock < modules + LONGEST_INSTALL);
    };
    let root = modules.with_file_name("");
    let mut packages = lock["packages"].as_object().into_iter().flatten();
    let Ok(store) = std::fs::read_dir(modules.join(".bun")) else {
        return packages.all(|(key, entry)| {
            locked_version(entry)
                .is_none_or(|wanted| version_in(&hoisted_folder(&lock, &root, key)).as_deref() == Some(wanted))
        });
    };
    let stored: Vec<String> = store.flatten().map(|it| it.file_name().to_string_lossy().into()).collect();
    let is_stored = |id: &str| stored.iter().any(|name| name.starts_with(&id.replace('/', "+")));
    packages.all(|(_, entry)| locked_version(entry).is_none() || entry[0].as_str().is_some_and(is_stored))
        && links_are_current(&lock, &root)
}

/// A key is the chain of names that leads to a package, and may start with that of a workspace.
fn hoisted_folder(lock: &Value, root: &Path, key: &str) -> PathBuf {
    let mut workspaces = lock["workspaces"].as_object().into_iter().flatten();
    let within = workspaces
        .find_map(|(dir, it)| Some((dir.as_str(), key.strip_prefix(it["name"].as_str()?)?.strip_prefix('/')?)));
    let (dir, chain) = within.unwrap_or(("", key));
    let mut folder = root.join(dir);
    let mut is_in_scope = false;
    for name in chain.split('/') {
        folder.extend((!is_in_scope).then_some("node_modules").into_iter().chain([name]));
        is_in_scope = name.starts_with('@');
    }
    folder
}

/// An isolated install keeps old versions in its store, so each workspace's links are followed too.
fn links_are_current(lock: &Value, root: &Path) -> bool {
    lock["workspaces"].as_object().into_iter().flatten().all(|(dir, workspace)| {
        let lists = ["dependencies", "devDependencies"].into_iter().filter_map(|kind| workspace[kind].as_object());
        lists.flatten().all(|(name, _)| {
            let own = lock["packages"].get(format!("{}/{name}", workspace["name"].as_str().unwrap_or_default()));
            locked_version(own.unwrap_or(&lock["packages"][name])).is_none_or(|wanted| {
                version_in(&root.join(dir).join("node_modules").join(name)).as_deref() == Some(wanted)
            })
        })
    })
}

/// The keys under which a dependency of the entry at `key` may be, the nearest first. A key is the chain of names that
/// leads to a package, as in `a/@scope/b`.
pub fn places(key: &str, name: &str) -> impl Iterator<Item = String> {
    let ends = key.match_indices('/').map(|(at, _)| at).chain([key.len()]).rev();
    let is_scope = |chain: &&str| chain.rsplit('/').next().is_some_and(|last| last.starts_with('@'));
    let chains = ends.map(move |end| &key[..end]).filter(move |chain| !is_scope(chain));
    chains.map(move |chain| format!("{chain}/{name}")).chain([name.to_owned()])
}

/// An entry's lists of dependencies. Where they stand in the entry depends on where the package comes from.
pub fn lists_of(entry: &Value) -> &Value {
    entry.as_array().into_iter().flatten().find(|part| part.is_object()).unwrap_or(&Value::Null)
}

/// The keys of an entry's dependencies.
fn dependencies(entry: &Value, key: &str, packages: &Value) -> Vec<String> {
    let find = |name: &String| places(key, name).find(|key| packages.get(key).is_some());
    let is_installed = |key: &String| !packages[key][0].as_str().is_some_and(|id| id.contains("@workspace:"));
    listed_dependencies(entry).filter_map(|(name, _)| find(name)).filter(is_installed).collect()
}

pub fn is_known_format(lock: &Value) -> bool {
    matches!(lock["lockfileVersion"].as_u64(), Some(0..=2))
}

pub fn resolutions(text: &str) -> Option<Resolutions> {
    let lock: Value = text::parse_json(Path::new(""), text.to_owned()).ok().filter(is_known_format)?;
    let packages = &lock["packages"];
    let header = without(&lock, &["workspaces", "packages", "catalog", "catalogs", "overrides", "patchedDependencies"]);
    let mut all = Resolutions { header, ..Resolutions::default() };
    for (dir, workspace) in lock["workspaces"].as_object()? {
        let key = workspace["name"].as_str().filter(|_| !dir.is_empty()).unwrap_or_default();
        let locked = Locked { details: Value::Null, dependencies: dependencies(workspace, key, packages) };
        all.importers.insert(dir.clone(), locked);
    }
    for (key, entry) in members(packages) {
        let lists = lists_of(entry);
        let patch = &lock["patchedDependencies"][entry[0].as_str().unwrap_or_default()];
        let locked = Locked { details: json!([entry, patch]), dependencies: dependencies(lists, key, packages) };
        all.installed.insert(key.clone(), locked);
    }
    Some(all)
}
