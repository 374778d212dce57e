//! Paths outside the workspace.
//!
//! A trace does not show whether a tool meant `/work/shared` or `../shared`. In this checkout they are one path, and
//! in another they may not be, so both are observed unless the place settles it.

use std::os::unix::ffi::OsStrExt;

use bstr::ByteSlice;
use rage_cache::{Kind, Observation, Probe, os_path};
use rage_sandbox_user::{Change, Found, Uses};

use super::{
    observer::{Observer, Seen},
    reads::take_read,
};
use crate::policy::Refusal;

pub fn take_outside_change(observer: &mut Observer, Seen { access, path, now }: &Seen) {
    let is_temporary = observer.tree.worktree.locations.is_temporary(os_path(&access.path));
    let was_input = access.found != Found::Absent
        && (access.uses.intersects(Uses::READ | Uses::MOVE) || access.change == Change::Edited);
    if now.kind == Kind::Dir && (access.change == Change::Edited || observer.above_caches.contains(path)) {
        return;
    }
    let left_nothing = access.found == Found::Absent && now.kind == Kind::Absent;
    let matters = if is_temporary { was_input } else { !left_nothing };
    if matters {
        observer.result.refuse(Refusal::WroteOutside(path.clone()));
    }
}

pub fn take_outside_read(observer: &mut Observer, seen @ Seen { access, path, .. }: &Seen) {
    let locations = &observer.tree.worktree.locations;
    let roots = &observer.tree.files.roots;
    let absolute = os_path(&access.path);
    let is_listed = access.uses.contains(Uses::LIST);
    if is_listed && roots.root.starts_with(absolute) && searched_upward(observer) {
        for name in rage_plugin::TOOLS.iter().flat_map(|tool| tool.resolver_names) {
            observer.note_current(Probe::Above, name.as_bytes());
        }
        return;
    }
    let only_on_the_way = access.found == Found::Dir && !access.uses.intersects(Uses::PROBE | Uses::STAT | Uses::LIST);
    if only_on_the_way
        || (!is_listed && matches!(access.found, Found::Dir | Found::Link(_)) && locations.is_given(absolute))
    {
        return;
    }
    if observer.result.is_portable && locations.is_fixed(path) {
        return;
    }
    take_read(observer, seen);
    if locations.is_fixed(path) || (access.found == Found::Dir && !is_listed) {
        return;
    }
    let is_above = absolute.parent().is_some_and(|folder| roots.root.starts_with(folder));
    match absolute.file_name().filter(|_| is_above && access.found == Found::Absent) {
        Some(name) => observer.note_current(Probe::Above, name.as_bytes()),
        None => note_twin(observer, seen),
    }
}

/// Observes the path again, as the way there from the root.
fn note_twin(observer: &mut Observer, Seen { access, path, .. }: &Seen) {
    let twin = observer.tree.files.roots.by_way_of_root(&access.path);
    for probe in [Probe::Content, Probe::Kind, Probe::Listing] {
        if let Some(fact) = observer.result.facts.get(&Observation::new(probe, path.clone())).cloned() {
            observer.note(probe, &twin, fact);
        }
    }
}

/// Whether the task listed every folder up to `/`, as a module resolver does to look for a few names.
fn searched_upward(observer: &Observer) -> bool {
    observer.trace.accesses.first().is_some_and(|top| top.path.as_bstr() == "/" && top.uses.contains(Uses::LIST))
}
