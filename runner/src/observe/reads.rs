//! Paths that the task looked at and left alone.

use rage_cache::{Fact, Kind, Probe, installed_package, is_inside, is_within};
use rage_sandbox_user::{Change, Found, Uses};
use rage_workspace::NodeModules;

use super::{Observer, Seen};
use crate::Refusal;

impl Observer<'_> {
    pub(super) fn take_read(&mut self, seen: &Seen) {
        let Seen { access, path, .. } = seen;
        if !self.is_as_found(seen) {
            // Another task may make what this one missed, or a folder that both need. A clean run could go either way.
            let missed = access.found == Found::Absent || (access.found == Found::Dir && access.disturbed);
            if !(missed && self.is_busy(path)) {
                return self.refuse_as_changed(path);
            }
            return self.take_absence(seen);
        }
        if self.take_installed(seen) {
            return;
        }
        match access.found {
            Found::Absent => return self.take_absence(seen),
            Found::Special if access.uses.contains(Uses::READ) => self.result.refuse(Refusal::Special(path.clone())),
            Found::Dir if access.uses.contains(Uses::LIST) => self.take_listing(seen),
            Found::Dir if path.is_empty() => {}
            Found::File if self.content_counts(seen) => self.take_content(seen),
            _ => self.note_current(Probe::Kind, path),
        }
        if self.own_folders.contains(bstr::BStr::new(path)) {
            self.result.kept.insert(path.clone());
        }
        self.note_makers(path.as_ref());
    }

    /// A tool that compares times or sizes skips the read, so a `stat` counts as one.
    fn content_counts(&self, Seen { access, .. }: &Seen) -> bool {
        access.uses.intersects(Uses::READ | Uses::STAT) || access.change != Change::None
    }

    fn take_content(&mut self, seen: &Seen) {
        if !self.take_covered(seen) {
            self.note_current(Probe::Content, &seen.path);
            // Hashing takes time, and the file may be saved meanwhile.
            if self.job.run.files.fresh_stat(&seen.path) != seen.now {
                self.refuse_as_changed(&seen.path);
            }
        }
        if is_inside(&seen.path) && seen.access.uses.contains(Uses::READ) {
            self.result.sought.push(seen.path.clone());
        }
    }

    fn take_absence(&mut self, Seen { path, .. }: &Seen) {
        self.note(Probe::Kind, path, Fact::Absent);
        if is_inside(path) && !is_within(path, &self.job.task.dir) && !path.ends_with(b"node_modules") {
            self.result.sought.push(path.clone());
        }
    }

    /// Whether what the task learned of the path was true all the while it ran.
    pub(super) fn is_as_found(&self, seen @ Seen { access, path, now }: &Seen) -> bool {
        let is_recent = self.is_recent(now.ctime);
        // An install anywhere on the machine links to the files in pnpm's store, which changes their ctime. A file
        // that is put in another's place shows in its folder instead.
        if installed_package(path).is_some_and(|package| !self.patched.contains(package)) {
            match (&access.found, now.kind) {
                (Found::File, Kind::File) => return !self.is_recent(now.mtime),
                (Found::Dir, Kind::Dir) if is_recent && !access.entries_changed => return false,
                _ => {}
            }
        }
        !access.disturbed
            && match (&access.found, now.kind) {
                (Found::Absent, Kind::Absent) | (Found::Special, Kind::Special) => true,
                (Found::File, Kind::File) if !self.content_counts(seen) => true,
                (Found::File, Kind::File) if access.uses.contains(Uses::LINK) => !self.is_recent(now.mtime),
                (Found::File, Kind::File) => !is_recent,
                (Found::Link(target), Kind::Link) => {
                    !is_recent && self.job.run.files.kind(path) == Fact::Link(target.to_vec().into())
                }
                // A new ctime with an old mtime is a folder that was renamed into place, with old files in it.
                (Found::Dir, Kind::Dir) => {
                    !is_recent || self.is_recent(now.mtime) || access.change != Change::None || self.is_busy(path)
                }
                _ => false,
            }
    }

    /// Folds a path in an installed package into that package. False if it is in none.
    pub(super) fn take_installed(&mut self, Seen { access, path, now }: &Seen) -> bool {
        let Some(package) = installed_package(path).filter(|package| !self.patched.contains(*package)) else {
            return false;
        };
        if package == path && !(access.found == Found::Dir && access.uses.intersects(Uses::PASS | Uses::LIST)) {
            return false;
        }
        let newest = self.packages.entry(package.into()).or_insert(i64::MIN);
        *newest = now.ctime.max(*newest);
        if access.uses.contains(Uses::LIST) && self.is_recent(now.ctime) {
            self.refuse_as_changed(path);
        }
        true
    }

    pub(super) fn finish_packages(&mut self) {
        let workspace = self.job.run.workspace;
        let trusts_lockfile = workspace.config.node_modules == NodeModules::Lockfile;
        let lockfile = trusts_lockfile.then(|| workspace.manager.lockfile(&workspace.root)).flatten();
        self.job.run.files.check_packages(self.packages.keys().filter(|_| lockfile.is_none()));
        for (package, newest) in std::mem::take(&mut self.packages) {
            match lockfile.filter(|_| is_inside(&package)) {
                Some(lockfile) => self.note_current(Probe::Content, lockfile.as_bytes()),
                None => self.note(Probe::Package, &package, self.job.run.files.package_since(&package, newest)),
            }
        }
    }
}
