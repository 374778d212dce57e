//! Reads the files that a run left, and copies their content into the store.

use std::os::unix::ffi::OsStrExt;

use rage_cache::{Item, Kind, Needles, NoMask, Observation, Output, Probe, Store};

use super::Observed;
use crate::{
    outputs::TaskTree,
    policy::{Environment, Refusal},
};

/// The bit of content that holds the checkout's path.
pub const HOLDS_ROOT: u8 = 1;
const HOLDS_HOME: u8 = 2;
/// The bit of content that holds a secret variable's value.
pub const HOLDS_SECRET: u8 = 4;

/// What a task's log is searched for.
pub fn log_needles(tree: TaskTree, environment: &Environment) -> Needles {
    let mut needles = Needles::default();
    needles.add(HOLDS_ROOT, tree.files.roots.root.as_os_str().as_bytes());
    environment.add_secrets(tree.task, false, HOLDS_SECRET, &mut needles);
    needles
}

fn output_needles(tree: TaskTree, environment: &Environment) -> Needles {
    let mut needles = Needles::default();
    needles.add_path(HOLDS_ROOT, tree.files.roots.root.as_os_str().as_bytes());
    if let Some(home) = &tree.files.roots.home {
        needles.add(HOLDS_HOME, home.as_os_str().as_bytes());
    }
    environment.add_secrets(tree.task, true, HOLDS_SECRET, &mut needles);
    needles
}

/// Describes what the task left. The content is stored only if there is a `store`, and nothing rules out caching.
pub fn capture(
    tree: TaskTree,
    environment: &Environment,
    store: Option<&Store>,
    observed: &mut Observed,
) -> Vec<Output> {
    let needles = output_needles(tree, environment);
    let mut found = 0;
    let mut outputs = Vec::new();
    for (path, role) in std::mem::take(&mut observed.outputs) {
        let stat = tree.files.fresh_stat(&path);
        let mut stored = None;
        if let Some(store) = store.filter(|_| observed.refusal.is_none() && stat.kind == Kind::File) {
            let veto = if tree.policy.stores(&path, role) { HOLDS_SECRET } else { Needles::ALWAYS };
            match store.put_file(&tree.files.roots.absolute(&path), stat.size, &needles, veto) {
                Ok((blob, bits)) => {
                    found |= bits;
                    stored = Some(Item::File { blob, mode: stat.mode });
                }
                Err(error) => observed.refuse(Refusal::Store(error.to_string())),
            }
        }
        let Some(item) = stored.or_else(|| tree.files.item(&path)) else {
            observed.refuse(Refusal::Special(path));
            continue;
        };
        if let Item::Link(target) = &item {
            found |= needles.find_in(target);
        }
        outputs.push(Output { path, item, role });
    }
    for (bit, folder) in [(HOLDS_ROOT, ""), (HOLDS_HOME, "~")] {
        if found & bit != 0 {
            let location = Observation::new(Probe::Location, folder);
            observed.facts.insert(location.clone(), tree.view(&NoMask).answer(&location));
        }
    }
    if found & HOLDS_SECRET != 0 {
        observed.refuse(Refusal::Secret);
    }
    outputs
}
