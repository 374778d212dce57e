//! What a lockfile resolves each package's dependencies to, in a form that is the same for every manager.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

/// A workspace package or an installed package, as a lockfile has it.
#[derive(Debug, Default, PartialEq)]
pub struct Locked {
    /// All that the lockfile says of it, such as its version and integrity.
    pub details: Value,
    /// The keys of the installed packages that it depends on. Links to workspace packages are left out.
    pub dependencies: Vec<String>,
}

/// One version of a lockfile.
#[derive(Debug, Default)]
pub struct Resolutions {
    /// What bears on every package, such as the format's version.
    pub header: Value,
    /// By folder, which is empty for the root.
    pub importers: HashMap<String, Locked>,
    /// By the key that the lockfile gives each.
    pub installed: HashMap<String, Locked>,
}

impl Resolutions {
    /// The folders of the workspace packages whose dependencies, direct or not, differ in `other`.
    pub fn changed_importers<'a>(&'a self, other: &'a Self) -> HashSet<&'a str> {
        // A package that is only in `other` is reached through one that differs, so one direction is enough.
        let mut dependents = HashMap::<&str, Vec<&str>>::new();
        for (key, locked) in &self.installed {
            for dependency in &locked.dependencies {
                dependents.entry(dependency).or_default().push(key);
            }
        }
        let differing = self.installed.iter().filter(|(key, locked)| other.installed.get(*key) != Some(locked));
        let mut pending: Vec<&str> = differing.map(|(key, _)| key.as_str()).collect();
        let mut tainted: HashSet<&str> = pending.iter().copied().collect();
        while let Some(key) = pending.pop() {
            pending.extend(dependents.get(key).into_iter().flatten().filter(|dependent| tainted.insert(dependent)));
        }
        let nothing = Locked::default();
        let has_changed = |dir: &&String| {
            let [ours, theirs] = [self, other].map(|version| version.importers.get(*dir).unwrap_or(&nothing));
            ours != theirs || ours.dependencies.iter().any(|key| tainted.contains(key.as_str()))
        };
        self.importers.keys().chain(other.importers.keys()).filter(has_changed).map(String::as_str).collect()
    }
}

/// The names and versions in an entry's lists of dependencies, of every kind.
pub fn listed_dependencies(entry: &Value) -> impl Iterator<Item = (&String, &Value)> {
    let kinds = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];
    kinds.into_iter().filter_map(|kind| entry[kind].as_object()).flatten()
}

/// The members of a JSON object. Any other value has none.
pub fn members(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// An object without some of its keys.
pub fn without(value: &Value, keys: &[&str]) -> Value {
    let kept = members(value).filter(|(key, _)| !keys.contains(&key.as_str()));
    kept.map(|(key, value)| (key.clone(), value.clone())).collect()
}
