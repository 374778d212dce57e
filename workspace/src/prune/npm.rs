//! Prunes `package-lock.json`.

use std::path::Path;

use serde_json::Value;

use super::{
    hoisted::{Edge, is_only_peer, reach},
    pruned::{Kept, Local, Pruned},
};
use crate::{
    Error,
    edit::{retain_in, retain_keys},
    lockfile::{listed_dependencies, members, npm},
};

pub fn prune(file: &Path, text: &str, kept: &Kept) -> Result<Option<Pruned>, Error> {
    let mut lock: Value = serde_json::from_str(text).map_err(|error| Error::at(file, Some(error.line()), error))?;
    if !npm::is_known_format(&lock["lockfileVersion"]) || !lock["packages"].is_object() {
        return Ok(None);
    }
    for (folder, lost) in kept {
        if let Some(entry) = lock["packages"].get_mut(folder) {
            retain_in(entry, "devDependencies", |name| !lost.contains(name));
        }
    }
    let packages = &lock["packages"];
    let links = members(packages).filter(|(_, entry)| link_target(entry).is_some_and(|to| kept.contains_key(to)));
    let starts = links.map(|(path, _)| path.clone()).chain(kept.keys().map(|folder| (*folder).to_owned()));
    let paths = reach(starts.collect(), |path| edges(packages, path));
    let mut pruned = Pruned::default();
    for path in &paths {
        let entry = &packages[path];
        let packed = || Local::of_range("", entry["resolved"].as_str()?);
        pruned.locals.extend(link_target(entry).map(|to| Local::Linked(to.into())).or_else(packed));
        pruned.names.extend(path.rsplit_once("node_modules/").map(|(_, name)| name.to_owned()));
    }
    retain_keys(lock.get_mut("packages"), |path| paths.contains(path));
    // Version 2 says it all again for npm 6.
    retain_keys(Some(&mut lock), |key| key != "dependencies");
    lock["lockfileVersion"] = 3.into();
    Ok(Some(Pruned { text: format!("{lock:#}\n"), ..pruned }))
}

fn link_target(entry: &Value) -> Option<&str> {
    entry["resolved"].as_str().filter(|_| entry["link"] == true)
}

fn edges(packages: &Value, path: &str) -> Vec<Edge> {
    let entry = &packages[path];
    let listed = listed_dependencies(entry).map(|(name, _)| Edge {
        candidates: npm::places(path, name).filter(|place| packages.get(place).is_some()).collect(),
        is_optional_peer: entry["peerDependenciesMeta"][name]["optional"] == true && is_only_peer(entry, name),
    });
    listed.chain(link_target(entry).map(|to| Edge { candidates: vec![to.into()], is_optional_peer: false })).collect()
}
