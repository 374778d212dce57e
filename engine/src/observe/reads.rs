//! Paths that the task looked at and left alone.

use bstr::BString;
use rage_cache::{Extent, Fact, Kind, Probe, file_name, installed_package, is_inside, is_within};
use rage_sandbox_user::{Change, Found, Uses};

use super::{
    cutoff::take_covered,
    listing::{listing_probe, take_listing},
    observer::{Observer, Seen},
    portable::stand_in,
};
use crate::policy::Refusal;

pub fn take_read(observer: &mut Observer, seen: &Seen) {
    let Seen { access, path, .. } = seen;
    if !is_as_found(observer, seen) {
        // Another task may make what this one missed, or a folder that both need. A clean run could go either way.
        let missed = access.found == Found::Absent || (access.found == Found::Dir && access.disturbed);
        if !(missed && observer.is_busy(path)) {
            return observer.refuse_as_changed(path);
        }
        return take_absence(observer, seen);
    }
    if take_installed(observer, seen) {
        return;
    }
    let is_modules = file_name(path) == "node_modules";
    match access.found {
        Found::Absent => return take_absence(observer, seen),
        Found::Special if access.uses.contains(Uses::READ) => observer.result.refuse(Refusal::Special(path.clone())),
        Found::Dir if access.uses.contains(Uses::LIST) => take_listing(observer, seen, listing_probe(observer, seen)),
        Found::Dir if path.is_empty() => {}
        // It may be there only for the files that the task keeps in it. Each package in it is probed by itself.
        Found::Dir if is_modules && observer.holds_leftover(path) => observer.note(Probe::Folder, path, Fact::Dir),
        Found::File if content_counts(observer, seen) => take_content(observer, seen),
        _ => observer.note_current(Probe::Kind, path),
    }
    if observer.before.own.contains_key(path) && !is_modules {
        observer.result.preexisting.insert(path.clone());
    }
    observer.note_makers(path.as_ref());
}

/// A tool that compares times or sizes skips the read, so a `stat` counts as one.
fn content_counts(observer: &Observer, Seen { access, path, .. }: &Seen) -> bool {
    access.uses.contains(Uses::READ)
        || access.change != Change::None
        || (access.uses.contains(Uses::STAT) && !observer.tools.only_crawl(path))
}

fn take_content(observer: &mut Observer, seen: &Seen) {
    if !take_covered(observer, seen) {
        observer.note_current(Probe::Content, &seen.path);
        // Hashing takes time, and the file may be saved meanwhile.
        if observer.tree.files.fresh_stat(&seen.path) != seen.now {
            observer.refuse_as_changed(&seen.path);
        }
    }
    if is_inside(&seen.path) && seen.access.uses.contains(Uses::READ) {
        observer.result.sought.push(seen.path.clone());
    }
}

fn take_absence(observer: &mut Observer, Seen { path, .. }: &Seen) {
    observer.note(Probe::Kind, path, Fact::Absent);
    if is_inside(path) && !is_within(path, &observer.tree.task.dir) && !path.ends_with(b"node_modules") {
        observer.result.sought.push(path.clone());
    }
}

/// Whether what the task learned of the path was true all the while it ran.
fn is_as_found(observer: &Observer, seen @ Seen { access, path, now }: &Seen) -> bool {
    let is_recent =
        if now.kind == Kind::Dir { observer.is_recent_folder(path, now) } else { observer.is_recent(now.ctime) };
    // An install anywhere on the machine links to the files in pnpm's store, which changes their ctime. A file
    // that is put in another's place shows in its folder instead.
    if installed_package(path).is_some_and(|package| !observer.patched.contains(package)) {
        match (&access.found, now.kind) {
            (Found::File, Kind::File) => return !observer.is_recent(now.mtime),
            (Found::Dir, Kind::Dir) if is_recent && !access.entries_changed => return false,
            _ => {}
        }
    }
    !access.disturbed
        && match (&access.found, now.kind) {
            (Found::Absent, Kind::Absent) | (Found::Special, Kind::Special) => true,
            (Found::File, Kind::File) if !content_counts(observer, seen) => true,
            (Found::File, Kind::File) if access.uses.contains(Uses::LINK) => !observer.is_recent(now.mtime),
            (Found::File, Kind::File) => !is_recent,
            (Found::Link(target), Kind::Link) => {
                !is_recent && observer.tree.files.kind(path) == Fact::Link(target.to_vec().into())
            }
            // A new ctime with an old mtime is a folder that was renamed into place, with old files in it.
            (Found::Dir, Kind::Dir) => {
                !is_recent || observer.is_recent(now.mtime) || access.change != Change::None || observer.is_busy(path)
            }
            _ => false,
        }
}

/// Folds a path in an installed package into that package. False if it is in none.
fn take_installed(observer: &mut Observer, Seen { access, path, now }: &Seen) -> bool {
    let Some(package) = installed_package(path).filter(|package| !observer.patched.contains(*package)) else {
        return false;
    };
    if package == path && !(access.found == Found::Dir && access.uses.intersects(Uses::PASS | Uses::LIST)) {
        return false;
    }
    let newest = observer.packages.entry(package.into()).or_insert(i64::MIN);
    *newest = now.ctime.max(*newest);
    if access.uses.contains(Uses::LIST) && observer.is_recent_folder(path, now) {
        observer.refuse_as_changed(path);
    }
    true
}

pub fn finish_packages(observer: &mut Observer) {
    let workspace = observer.tree.worktree.workspace;
    let lockfile = observer.tree.policy.trusts_lockfile.then(|| workspace.manager.lockfile(&workspace.root)).flatten();
    observer.tree.files.check_packages(observer.packages.keys().filter(|_| lockfile.is_none()), Extent::Whole);
    for (package, newest) in std::mem::take(&mut observer.packages) {
        match lockfile.filter(|_| is_inside(&package)).map(BString::from).or_else(|| stand_in(observer, &package)) {
            Some(file) => observer.note_current(Probe::Content, &file),
            None => observer.note(Probe::Package, &package, observer.tree.files.package_since(&package, newest)),
        }
    }
}
