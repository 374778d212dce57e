//! Hands each access of a trace to the part that deals with its kind.

use std::{collections::BTreeMap, path::Path};

use bstr::BString;
use rage_cache::{Kind, file_name, installed_package, is_inside, os_path, relative_to};
use rage_sandbox_user::{Access, Change, Found, Trace, Uses};

use super::{
    Before, Observed,
    bookkeeping::take_bookkeeping,
    caches::take_cached,
    changes,
    crawls::without_crawled_products,
    leftovers::{Leftovers, was_changed},
    observer::{Observer, Seen},
    outside, portable, reads, reruns,
    toolset::Toolset,
};
use crate::{
    outputs::TaskTree,
    policy::{Refusal, is_platform_specific, sets_variables},
};

/// What a finished run depends on, and what it changed.
pub fn observe(tree: TaskTree, trace: &Trace, before: &Before) -> Observed {
    for access in trace.accesses.iter().filter(|access| access.change != Change::None) {
        tree.files.forget(&tree.files.roots.portable(&access.path));
    }
    let tools = Toolset::of(tree, trace);
    let pruned = without_crawled_products(tree, trace, &tools);
    let trace = pruned.as_ref().unwrap_or(trace);
    let leftovers = Leftovers::find(tree, trace, before, &tools);
    let mut observer = Observer::new(tree, trace, before, &tools, &leftovers);
    observer.result.is_portable = portable::is_portable(tree, trace);
    if let Some(gap) = &trace.gap {
        observer.result.refuse(Refusal::Gap(gap.clone()));
    }
    if let Some(peer) = trace.peers.first().filter(|_| tree.task.settings.allow_network != Some(true)) {
        observer.result.refuse(Refusal::Network(peer.clone()));
    }
    let mut used = BTreeMap::<BString, Vec<BString>>::new();
    for access in &trace.accesses {
        let path = tree.files.roots.portable(&access.path);
        if let Some(package) = installed_package(&path).filter(|_| access.found != Found::Absent) {
            used.entry(package.into()).or_default().extend(relative_to(&path, package).map(BString::from));
        }
        if sets_variables(file_name(&path)) && (access.uses.contains(Uses::READ) || access.change != Change::None) {
            observer.result.variable_files.push(path.clone());
        }
        if !take_cached(&mut observer, access, path.as_ref()) {
            // A task may probe for any number of files that are not there, so those are not remembered.
            let was_missed = access.found == Found::Absent && access.change == Change::None;
            let now = if was_missed { tree.files.passing_stat(&path) } else { tree.files.fresh_stat(&path) };
            take(&mut observer, &Seen { access, now, path });
        }
    }
    used.retain(|package, _| observer.packages.contains_key(package));
    observer.result.used = Some(used);
    reads::finish_packages(&mut observer);
    reruns::finish_leftovers(&mut observer);
    changes::finish_changes(&mut observer);
    portable::finish_programs(&mut observer);
    observer.result
}

/// Whether a run had nothing to do with a file that had been removed for it: it neither looked for the file, nor
/// deleted anything in or below its folder, which the file may describe.
pub fn has_no_use_for(trace: &Trace, file: &Path) -> bool {
    let folder = file.parent().unwrap_or(file);
    let concerns_it = |access: &Access| {
        let is_deleted = access.found != Found::Absent
            && (access.change == Change::Removed || (access.change == Change::Replaced && access.found == Found::Dir));
        os_path(&access.path) == file || (is_deleted && os_path(&access.path).starts_with(folder))
    };
    trace.gap.is_none() && !trace.accesses.iter().any(concerns_it)
}

fn take(observer: &mut Observer, seen: &Seen) {
    let Seen { access, path, now } = seen;
    if now.kind == Kind::File
        && is_inside(path)
        && (access.uses.contains(Uses::READ) || access.change != Change::None)
        && observer.tools.is_state(path)
    {
        observer.result.state_files.push(path.clone());
    }
    if take_bookkeeping(observer, seen) || reruns::take_leftover(observer, seen) {
        return;
    }
    let is_loaded = access.found == Found::File && access.uses.contains(Uses::READ) && access.change == Change::None;
    if is_loaded && (!is_inside(path) || installed_package(path).is_some()) {
        observer.result.loaded.insert(path.clone());
    }
    match (was_changed(observer.tree, observer.before, access, path), is_inside(path)) {
        (true, true) => changes::take_change(observer, seen),
        (true, false) => outside::take_outside_change(observer, seen),
        (false, _) if observer.result.is_portable && is_platform_specific(path) => {}
        (false, true) => reads::take_read(observer, seen),
        (false, false) if observer.tree.policy.tracks_system => outside::take_outside_read(observer, seen),
        (false, false) => {}
    }
}
