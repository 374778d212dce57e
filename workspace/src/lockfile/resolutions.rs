//! What a lockfile resolves each package's dependencies to, in a form that is the same for every manager.

use std::collections::{HashMap, HashSet, VecDeque};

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
        let (nothing, mut alike) = (Locked::default(), HashSet::new());
        let has_changed = |dir: &&String| {
            let [ours, theirs] = [self, other].map(|version| version.importers.get(*dir).unwrap_or(&nothing));
            self.compare(other, ours, theirs, &alike).map(|pairs| alike.extend(pairs)).is_none()
        };
        let dirs: HashSet<&String> = self.importers.keys().chain(other.importers.keys()).collect();
        dirs.into_iter().filter(has_changed).map(String::as_str).collect()
    }

    /// Walks two trees of dependencies side by side, past the pairs of keys that are known to be `alike`. If the trees
    /// are equal, it gives the other pairs that it met. Keys themselves may differ, as when a package is hoisted.
    fn compare<'a>(
        &'a self,
        other: &'a Self,
        ours: &'a Locked,
        theirs: &'a Locked,
        alike: &Pairs<'a>,
    ) -> Option<Pairs<'a>> {
        let (mut pending, mut met) = (VecDeque::from([(ours, theirs)]), HashSet::new());
        while let Some((ours, theirs)) = pending.pop_front() {
            (ours.details == theirs.details && ours.dependencies.len() == theirs.dependencies.len()).then_some(())?;
            for pair @ (our_key, their_key) in ours.dependencies.iter().zip(&theirs.dependencies) {
                if !alike.contains(&pair) && met.insert(pair) {
                    pending.push_back((self.installed.get(our_key)?, other.installed.get(their_key)?));
                }
            }
        }
        Some(met)
    }
}

/// Keys of installed packages in one version of a lockfile, each with its counterpart in another.
type Pairs<'a> = HashSet<(&'a String, &'a String)>;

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
