//! Prunes the lockfile of Yarn 2 and later. `yarn install --immutable` refuses one with a descriptor too many or too
//! few, so this follows dependencies exactly as Yarn does.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    path::Path,
};

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    pruned::{Kept, Local, Pruned},
    yarn_lock::retain_descriptors,
    yarn_rules::{Rules, with_protocol},
};
use crate::{
    Error, Workspace,
    edit::{retain_in, shrink_yaml},
    paths::{joined, split_descriptor},
    text,
};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Entry {
    version: String,
    resolution: String,
    dependencies: BTreeMap<String, String>,
}

struct Lock<'a> {
    /// By descriptor.
    entries: HashMap<&'a str, &'a Entry>,
    /// The descriptors of each name.
    namesakes: HashMap<&'a str, Vec<&'a str>>,
    rules: Rules,
    workspace: &'a Workspace,
}

pub fn prune(file: &Path, text: &str, workspace: &Workspace, kept: &Kept) -> Result<Option<Pruned>, Error> {
    let mut parsed = text::parse_large_yaml::<BTreeMap<String, Entry>>(file, text)?.pop().unwrap_or_default();
    if parsed.remove("__metadata").is_none() {
        return Ok(None);
    }
    let entries: HashMap<&str, &Entry> =
        parsed.iter().flat_map(|(key, entry)| key.split(", ").map(move |descriptor| (descriptor, entry))).collect();
    let mut namesakes = HashMap::<_, Vec<_>>::new();
    for descriptor in entries.keys() {
        namesakes.entry(split_descriptor(descriptor).0).or_default().push(*descriptor);
    }
    let lock = Lock { entries, namesakes, rules: Rules::load(workspace), workspace };
    // A descriptor that no package leads to comes from a rule that rage does not know, such as a plugin's.
    let all: Kept =
        parsed.values().filter_map(|entry| Some((folder_of(&entry.resolution)?, BTreeSet::new()))).collect();
    if lock.reach(&all).len() < lock.entries.len() {
        return Ok(None);
    }
    let reached = lock.reach(kept);
    let mut pruned = Pruned::default();
    for descriptor in &reached {
        pruned.names.insert(split_descriptor(descriptor).0.to_owned());
        pruned.locals.extend(folder_of(&lock.entries[descriptor].resolution).map(|it| Local::Linked(it.into())));
        pruned.locals.extend(locals(descriptor));
    }
    let text = retain_descriptors(&without_lost(text, &parsed, kept), false, |it| reached.contains(it));
    Ok(Some(Pruned { text, ..pruned }))
}

impl<'a> Lock<'a> {
    /// The descriptors that some workspace packages lead to.
    fn reach(&self, kept: &Kept) -> BTreeSet<&'a str> {
        let is_start = |descriptor: &&str| {
            *descriptor == self.entries[descriptor].resolution
                && folder_of(descriptor).is_some_and(|it| kept.contains_key(it))
        };
        let mut pending: Vec<&str> = self.entries.keys().copied().filter(is_start).collect();
        let mut reached = BTreeSet::new();
        while let Some(descriptor) = pending.pop() {
            if !reached.insert(descriptor) {
                continue;
            }
            let entry = self.entries[descriptor];
            let lost = folder_of(&entry.resolution).and_then(|folder| kept.get(folder));
            for (name, range) in self.dependencies(entry) {
                if !lost.is_some_and(|lost| lost.contains(name)) {
                    pending.extend(self.find(&entry.resolution, name, range));
                }
            }
            // A patched package needs the original.
            if let Some((source, _)) = split_patch(descriptor) {
                let (name, range) = split_descriptor(&source);
                pending.extend(self.spelled(name, range, binding(descriptor).as_deref()));
            }
        }
        reached
    }

    fn dependencies<'b>(&'b self, entry: &'b Entry) -> BTreeMap<&'b str, &'b str> {
        let mut all: BTreeMap<&str, &str> =
            entry.dependencies.iter().map(|(name, range)| (&**name, &**range)).collect();
        // The lockfile gives every workspace package the version `0.0.0-use.local`.
        let own = folder_of(&entry.resolution).and_then(|dir| self.workspace.packages.iter().find(|it| it.dir == dir));
        let version = own.and_then(|package| package.manifest.version.as_ref()).unwrap_or(&entry.version);
        for (name, range) in self.rules.added_to(split_descriptor(&entry.resolution).0, version) {
            all.entry(name).or_insert(range);
        }
        all
    }

    /// The descriptors that a dependency of the package `parent` stands for.
    fn find(&self, parent: &str, name: &str, range: &str) -> Vec<&'a str> {
        let (range, is_of_root) = self.rules.replace(parent, name, range);
        let mut found = self.spelled(name, &range, Some(parent).filter(|_| !is_of_root));
        // Yarn patches a few packages unasked, such as TypeScript.
        let is_patch_of_found = |descriptor: &&str| {
            split_patch(descriptor).filter(|(_, patch)| patch.contains("builtin<")).is_some_and(|(source, _)| {
                let spelling = |descriptor| with_protocol(without_binding(split_descriptor(descriptor).1));
                found.iter().any(|it| spelling(it) == spelling(&source))
            })
        };
        let patched: Vec<&str> =
            self.namesakes.get(name).into_iter().flatten().copied().filter(is_patch_of_found).collect();
        found.extend(patched);
        found
    }

    /// The descriptors for a name and a range. One with a relative path is bound to the package that lists it, which
    /// is `parent`, or else the root.
    fn spelled(&self, name: &str, range: &str, parent: Option<&str>) -> Vec<&'a str> {
        let wanted = with_protocol(range);
        let is_meant = |descriptor: &&str| {
            let range = split_descriptor(descriptor).1;
            let is_bound_here = |to: String| parent.map_or(folder_of(&to) == Some(""), |parent| to == parent);
            with_protocol(range) == wanted
                || (without_binding(range) == wanted && binding(range).is_none_or(is_bound_here))
        };
        self.namesakes.get(name).into_iter().flatten().copied().filter(is_meant).collect()
    }
}

/// The folder in a resolution such as `web@workspace:apps/web`.
fn folder_of(resolution: &str) -> Option<&str> {
    split_descriptor(resolution).1.strip_prefix("workspace:").map(|folder| if folder == "." { "" } else { folder })
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

fn without_binding(range: &str) -> &str {
    range.split("::").next().unwrap_or(range)
}

/// The resolution of the package from which the paths in a descriptor start.
fn binding(descriptor: &str) -> Option<String> {
    descriptor.split_once("::")?.1.split('&').find_map(|it| it.strip_prefix("locator=")).map(decode)
}

/// The original's descriptor and the patches in a descriptor such as `ms@patch:ms@npm%3A2.1.3#~/ms.patch`.
fn split_patch(descriptor: &str) -> Option<(String, String)> {
    let (source, patches) = without_binding(split_descriptor(descriptor).1).strip_prefix("patch:")?.split_once('#')?;
    Some((decode(source), decode(patches)))
}

/// The paths that a descriptor names.
fn locals(descriptor: &str) -> Vec<Local> {
    let from = binding(descriptor).map_or(Some(String::new()), |parent| match folder_of(&parent) {
        Some(folder) => Some(folder.to_owned()),
        // A `portal:` package is a folder too. Any other holds such paths in its own archive.
        None => locals(&parent).into_iter().find_map(|it| if let Local::Linked(dir) = it { Some(dir) } else { None }),
    });
    let Some(from) = from else { return Vec::new() };
    let Some((_, patches)) = split_patch(descriptor) else {
        return Vec::from_iter(Local::of_range(&from, without_binding(split_descriptor(descriptor).1)));
    };
    let files = patches.split('&').filter(|it| !it.contains("builtin<")).map(|it| it.trim_start_matches("optional!"));
    files
        .map(|it| Local::Packed(it.strip_prefix("~/").map_or_else(|| joined(&from, it), |it| joined("", it))))
        .collect()
}

/// The lockfile without the lines for the dev dependencies that workspace packages lose.
fn without_lost(text: &str, entries: &BTreeMap<String, Entry>, kept: &Kept) -> String {
    let (mut old, mut new) = (Value::Null, Value::Null);
    for (key, entry) in entries {
        if let Some(lost) = folder_of(&entry.resolution).and_then(|folder| kept.get(folder)) {
            old[key] = json!({ "dependencies": entry.dependencies });
            new[key] = old[key].clone();
            retain_in(&mut new[key], "dependencies", |name| !lost.contains(name));
        }
    }
    shrink_yaml(text, &old, &new)
}

#[cfg(test)]
mod tests {
    use super::Local::{Linked, Packed};

    #[test]
    fn a_path_starts_at_the_package_that_the_descriptor_is_bound_to() {
        for (descriptor, local) in [
            ("a@file:../a.tgz::locator=w%40workspace%3Ap%2Fw", Some(Packed("p/a.tgz".into()))),
            ("a@portal:./a::locator=r%40workspace%3A.", Some(Linked("a".into()))),
            ("a@patch:a@npm%3A1#./a.patch::locator=w%40workspace%3Aw", Some(Packed("w/a.patch".into()))),
            ("a@patch:a@npm%3A1#~/.yarn/patches/a.patch", Some(Packed(".yarn/patches/a.patch".into()))),
            ("a@patch:a@npm%3A1#optional!builtin<compat/a>", None),
            ("a@file:./a::locator=b%40npm%3A1.0.0", None),
        ] {
            assert_eq!(super::locals(descriptor).pop(), local, "{descriptor}");
        }
    }
}
