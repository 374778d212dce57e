//! Works out what a folder held when the task began.

use std::collections::BTreeMap;

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Fact, Kind, Probe, child, file_name, is_inside, is_within, os_path};
use rage_plugin::{TOOLS, incremental_compilers};
use rage_sandbox_user::{Found, Uses};

use super::observer::{Observer, Seen};
use crate::policy::{Refusal, is_resolvable};

fn kind_of(found: &Found) -> Kind {
    match found {
        Found::Absent | Found::Unknown => Kind::Absent,
        Found::File | Found::Vanished => Kind::File,
        Found::Dir => Kind::Dir,
        Found::Link(_) => Kind::Link,
        Found::Special => Kind::Special,
    }
}

/// How much of a listing counts. A module resolver lists the folders above a package only to find a few names.
pub fn listing_probe(observer: &Observer, Seen { access, path, .. }: &Seen) -> Probe {
    let tree = observer.tree;
    let is_search = is_inside(path) && observer.tools.known.iter().any(|tool| tool.globs_to_read);
    let whole = if is_search { Probe::Searched } else { Probe::Listing };
    let has_resolver = observer.tools.known.iter().any(|tool| !tool.resolver_names.is_empty());
    if !has_resolver || is_within(path, &tree.task.dir) || !tree.worktree.leads_to_package(path) {
        return whole;
    }
    // A glob shows by what follows it: the task reads documents there, or goes into every folder.
    let is_plain_name = |name: &[u8]| !name.starts_with(b".") && name != b"node_modules";
    let has_read_documents = observer.met_in(&access.path).any(|met| {
        let name = file_name(&met.path);
        met.uses.contains(Uses::READ)
            && is_plain_name(name)
            && !is_resolvable(name, Kind::File)
            && !is_managers_file(name)
    });
    let entries = tree.files.listing(path).unwrap_or_default();
    let folders = entries.iter().filter(|(name, kind)| *kind == Kind::Dir && is_plain_name(name));
    let entered: Vec<bool> = folders.map(|(name, _)| observer.has_met(&child(path, name))).collect();
    let has_crawled = !path.is_empty() && entered.len() > 1 && entered.iter().all(|it| *it);
    if has_read_documents || has_crawled { whole } else { Probe::Resolvable }
}

fn is_managers_file(name: &[u8]) -> bool {
    name.starts_with(b"pnpm-") || name.ends_with(b".lock") || name.ends_with(b".lockb")
}

/// `probe` is the kind of listing that is noted.
pub fn take_listing(observer: &mut Observer, seen @ Seen { access, path, now }: &Seen, probe: Probe) {
    let listed = observer.tree.files.listing(path);
    if listed.is_none() && now.kind == Kind::Dir {
        return observer.note_current(probe, path);
    }
    let mut entries: BTreeMap<BString, Kind> = listed.iter().flat_map(|entries| entries.iter().cloned()).collect();
    for change in observer.changes_in.get(access.path.as_bstr()).into_iter().flatten() {
        let name = change.path.rsplit_str("/").next().unwrap_or_default();
        entries.insert(name.into(), kind_of(&change.found));
        if change.found == Found::Unknown && counts(observer, path, name) {
            observer.result.edits.push(child(path, name));
            observer.result.refuse(Refusal::EarlierStateUnknown(child(path, name)));
        }
    }
    entries.retain(|name, kind| *kind != Kind::Absent && counts(observer, path, name));
    let is_still = now.kind == Kind::Dir && !observer.is_recent_folder(path, &observer.tree.files.fresh_stat(path));
    if !is_still && !is_explained(observer, seen, &entries) {
        return observer.refuse_as_changed(path);
    }
    entries.retain(|name, kind| probe != Probe::Resolvable || is_resolvable(name, *kind));
    entries
        .retain(|name, kind| probe != Probe::Searched || *kind != Kind::Dir || !is_empty(observer, &child(path, name)));
    entries.retain(|name, kind| take_entry(observer, child(path, name), *kind));
    observer.note(probe, path, Fact::of_listing(entries.iter().map(|(name, kind)| (name, *kind))));
}

/// Whether a folder is empty, and was when the task started.
fn is_empty(observer: &Observer, folder: &[u8]) -> bool {
    let files = observer.tree.files;
    let absolute = files.roots.absolute(folder);
    files.is_empty_folder(folder)
        && !observer.changes_in.contains_key(absolute.as_os_str().as_encoded_bytes().as_bstr())
}

/// False if an entry is left out of its listing, as a build product that the task saw and had no use for.
fn take_entry(observer: &mut Observer, entry: BString, kind: Kind) -> bool {
    let tree = observer.tree;
    let is_claimed = !tree.owners.claims(entry.as_ref()).is_empty();
    let is_product = || {
        if is_claimed && !observer.before.own.contains_key(&entry) {
            return tree.is_unrelated_output(entry.as_ref(), kind == Kind::Dir);
        }
        // What a build without rage left is known only by being ignored.
        let may_be_built = kind == Kind::Dir
            || incremental_compilers().any(|tool| (tool.is_state)(&entry))
            || TOOLS.iter().flat_map(|tool| tool.generated).any(|file| file_name(&entry) == file.name);
        may_be_built && tree.worktree.is_git_ignored(&entry, kind == Kind::Dir) == Some(true)
    };
    if !observer.has_met(&entry) && is_product() {
        observer.result.passed_over.insert(entry);
        return false;
    }
    if is_claimed {
        observer.result.preexisting.insert(entry.clone());
    }
    observer.note_makers(entry.as_ref());
    true
}

/// Leaves out what a clean run need not see: caches, leftovers, and what another task was making meanwhile.
fn counts(observer: &Observer, folder: &[u8], name: &[u8]) -> bool {
    let path = child(folder, name);
    !observer.tree.policy.ignores(&path)
        && !observer.leftovers.fates.get(&path).is_some_and(|fate| fate.is_hidden())
        && !observer.is_busy(&path)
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
