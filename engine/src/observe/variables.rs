//! Which of a task's variables count, by the naming rule.

use std::collections::BTreeSet;

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Context, Needles, Observation, Probe, is_inside};
use rage_plugin::variables::CI;

use super::{
    Captured, Observed, contents::read_in_pieces, libraries::add_libraries, package_variables::note_package_variables,
};
use crate::{
    outputs::TaskTree,
    policy::{Inferred, name_hash},
};

/// The files that a run read: those of the workspace that its observations name, and the `loaded` ones.
pub fn files_read<'a>(
    tree: TaskTree,
    reads: impl Iterator<Item = &'a Observation>,
    loaded: impl Iterator<Item = &'a BStr>,
) -> Vec<BString> {
    let mut paths: BTreeSet<BString> = loaded.map(BString::from).collect();
    for read in reads {
        match read.probe {
            probe if probe.is_read() && is_inside(&read.subject) => _ = paths.insert(read.subject.clone()),
            // On another machine the program may be elsewhere.
            Probe::NodeVersion => paths.extend(tree.worktree.search_path.find(tree.files, read.subject.as_ref())),
            _ => {}
        }
    }
    paths.into_iter().collect()
}

/// For each variable, whether the task's commands or one of the files names it, or a library reads it for them.
pub fn are_named(tree: TaskTree, paths: &[BString], variables: &[Inferred]) -> Vec<bool> {
    let commands = tree.task.commands_text();
    let mut named = tree.worktree.names.search(tree.files, &tree.worktree.checkout, &commands, paths, variables);
    add_libraries(tree, &commands, paths, variables, &mut named);
    named
}

/// Adds the variables that count to what a run depends on. Gives the hashed names of the others, in order.
pub fn note_variables(tree: TaskTree, observed: &mut Observed, captured: &Captured) -> Vec<u64> {
    let variables: Vec<Inferred> = tree.worktree.environment.inferred(tree.task).collect();
    let mut counting: Vec<&BStr> = Vec::new();
    let mut unnamed = Vec::new();
    if captured.holds_environment {
        note_package_variables(tree, observed, None);
        counting.push(Observation::ALL_VARIABLES.into());
    } else {
        let paths = files_read(tree, observed.facts.keys(), observed.loaded.iter().map(|path| path.as_ref()));
        note_package_variables(tree, observed, Some(&paths));
        let named = are_named(tree, &paths, &variables);
        let is_open = |name: &BString| variables.iter().zip(&named).any(|(it, is_named)| it.name == name && !is_named);
        let copied = copied_from_environment(tree, &paths, captured.values.iter().filter(|(name, _)| is_open(name)));
        for (variable, is_named) in variables.iter().zip(named) {
            if is_named || copied.contains(variable.name) {
                counting.push(variable.name);
            } else {
                unnamed.push(name_hash(variable.name));
            }
        }
        if !variables.iter().any(|variable| variable.name == CI && variable.is_ambient) {
            counting.push(CI.into());
        }
    }
    for name in counting {
        observed.facts.insert(Observation::new(Probe::Variable, name), tree.variable(name));
    }
    unnamed.sort_unstable();
    unnamed
}

/// The names of those of the values in outputs that came from none of the files, as `https://github.com` may have.
fn copied_from_environment<'a>(
    tree: TaskTree,
    paths: &[BString],
    values: impl Iterator<Item = &'a (BString, BString)>,
) -> BTreeSet<&'a BStr> {
    let mut unexplained: Vec<&(BString, BString)> = values.collect();
    let mut needles = Needles::default();
    for (_, text) in &unexplained {
        needles.add(text, text);
    }
    for path in paths {
        if unexplained.is_empty() {
            break;
        }
        let mut found = BTreeSet::new();
        read_in_pieces(tree.files, path, |piece| found.extend(needles.find_in(piece)));
        unexplained.retain(|(_, text)| !found.contains(&text));
    }
    unexplained.into_iter().map(|(name, _)| name.as_bstr()).collect()
}
