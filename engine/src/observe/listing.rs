//! Works out what a folder held when the task began.

use std::collections::BTreeMap;

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Fact, Kind, Probe, child, os_path};
use rage_sandbox_user::Found;

use super::observer::{Observer, Seen};
use crate::policy::Refusal;

fn kind_of(found: &Found) -> Kind {
    match found {
        Found::Absent | Found::Unknown => Kind::Absent,
        Found::File | Found::Vanished => Kind::File,
        Found::Dir => Kind::Dir,
        Found::Link(_) => Kind::Link,
        Found::Special => Kind::Special,
    }
}

pub fn take_listing(observer: &mut Observer, seen @ Seen { access, path, now }: &Seen) {
    let listed = observer.tree.files.listing(path);
    if listed.is_none() && now.kind == Kind::Dir {
        return observer.note_current(Probe::Listing, path);
    }
    let mut entries: BTreeMap<BString, Kind> = listed.iter().flat_map(|entries| entries.iter().cloned()).collect();
    for change in observer.changes_in.get(access.path.as_bstr()).into_iter().flatten() {
        let name = change.path.rsplit_str("/").next().unwrap_or_default();
        entries.insert(name.into(), kind_of(&change.found));
        if change.found == Found::Unknown && !observer.tree.policy.ignores(&child(path, name)) {
            observer.result.edits.push(child(path, name));
            observer.result.refuse(Refusal::EarlierStateUnknown(child(path, name)));
        }
    }
    entries.retain(|name, kind| *kind != Kind::Absent && counts(observer, path, name));
    let is_still = now.kind == Kind::Dir && !observer.is_recent(observer.tree.files.fresh_stat(path).ctime);
    if !is_still && !is_explained(observer, seen, &entries) {
        return observer.refuse_as_changed(path);
    }
    for name in entries.keys() {
        let entry = child(path, name);
        if observer.own_folders.contains(entry.as_bstr()) {
            observer.result.preexisting.insert(entry.clone());
        }
        observer.note_makers(entry.as_ref());
    }
    observer.note(Probe::Listing, path, Fact::of_listing(entries.iter().map(|(name, kind)| (name, *kind))));
}

/// The task may or may not have seen what another was making meanwhile. A clean run need not see it.
fn counts(observer: &Observer, folder: &[u8], name: &[u8]) -> bool {
    let path = child(folder, name);
    !observer.tree.policy.ignores(&path) && !observer.before.in_place.contains(&path) && !observer.is_busy(&path)
}

/// Whether the tasks of this run account for all that happened in a folder.
fn is_explained(observer: &Observer, Seen { access, path, .. }: &Seen, entries: &BTreeMap<BString, Kind>) -> bool {
    let others_were_here =
        observer.tree.worktree.write_log.is_busy_in(observer.tree.index, observer.before.start, path.as_ref());
    if !access.entries_changed && !others_were_here && access.change == rage_sandbox_user::Change::None {
        return false;
    }
    if let Some(earlier) = observer.before.snapshot.entries(&access.path) {
        let earlier = earlier.iter().filter(|(name, _)| counts(observer, path, name));
        return earlier
            .map(|(name, found)| (name, kind_of(found)))
            .eq(entries.iter().map(|(name, kind)| (name, *kind)));
    }
    let own: foldhash::HashSet<&BStr> =
        observer.changes_in.get(access.path.as_bstr()).into_iter().flatten().map(|it| it.path.as_bstr()).collect();
    entries.keys().map(|name| child(&access.path, name)).all(|entry| {
        own.contains(entry.as_bstr())
            || !observer.before.start.look_at(os_path(&entry)).is_some_and(|(_, is_young)| is_young)
    })
}
