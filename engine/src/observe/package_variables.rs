//! Which of the variables that are made of a manifest's fields count, by the naming rule.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use rage_cache::{Context, Observation, Probe, is_native};
use rage_model::file_name;
use rage_plugin::{
    is_package_archive, is_script_runner, manifests,
    mentions::{MANIFEST_VARIABLE, PACKAGE_VARIABLES, package_variables},
    node,
};
use rayon::prelude::*;

use super::{Observed, contents::read_in_pieces};
use crate::outputs::TaskTree;

/// Node and the package managers hold these names because they set the variables.
fn only_sets(path: &[u8]) -> bool {
    let name = node::package_name(path).unwrap_or(file_name(path));
    file_name(path) == node::PROGRAM || is_script_runner(name)
}

fn named_in(tree: TaskTree, path: &BString, observed: &Observed) -> BTreeSet<BString> {
    // A manifest's scripts are not run unless a package manager has read them.
    let is_idle = || {
        let has = |probe| observed.facts.contains_key(&Observation::new(probe, path.clone()));
        has(Probe::Manifest) && !has(Probe::Scripts)
    };
    if only_sets(path) || (file_name(path) == manifests::FILE && (node::package_name(path).is_some() || is_idle())) {
        return BTreeSet::new();
    }
    if is_package_archive(path) {
        return [PACKAGE_VARIABLES.into()].into();
    }
    let (mut names, mut is_binary) = (BTreeSet::new(), None);
    read_in_pieces(tree.files, path, |piece| {
        names.extend(package_variables(piece, *is_binary.get_or_insert_with(|| is_native(piece))).map(BString::from));
    });
    if !names.is_empty() {
        tracing::debug!(task = tree.task.label, ?path, ?names, "names variables of the manifest");
    }
    names
}

/// Adds those that the task's commands or one of the files names. `None` for the files stands for a task that wrote out
/// all its variables.
pub fn note_package_variables(tree: TaskTree, observed: &mut Observed, paths: Option<&[BString]>) {
    let mut names: BTreeSet<BString> = match paths {
        Some(paths) => paths.par_iter().with_min_len(16).flat_map_iter(|it| named_in(tree, it, observed)).collect(),
        None => [PACKAGE_VARIABLES.into()].into(),
    };
    let commands = tree.task.commands_text();
    names.extend(package_variables(&commands, false).map(BString::from));
    // A package manager inside the task sets them anew, from the manifest of whichever script it runs.
    let leads_to_manifest = names.iter().any(|name| MANIFEST_VARIABLE.as_bytes().starts_with(name));
    let is_reached = |read: &&Observation| {
        (read.probe == Probe::Scripts && !names.is_empty()) || (read.probe == Probe::Manifest && leads_to_manifest)
    };
    for manifest in Vec::from_iter(observed.facts.keys().filter(is_reached).map(|read| read.subject.clone())) {
        observed.count_whole(&manifest);
    }
    for name in names.iter().filter(|_| !tree.task.is_command()) {
        observed.facts.insert(Observation::new(Probe::Variable, name.clone()), tree.variable(name.as_bstr()));
    }
}
