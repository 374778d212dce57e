//! Works out what a folder held when the task began.

use std::collections::BTreeMap;

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Fact, Kind, Probe, child, os_path};
use rage_sandbox_user::Found;

use super::{Observer, Seen};
use crate::Refusal;

fn kind_of(found: &Found) -> Kind {
    match found {
        Found::Absent | Found::Unknown => Kind::Absent,
        Found::File | Found::Vanished => Kind::File,
        Found::Dir => Kind::Dir,
        Found::Link(_) => Kind::Link,
        Found::Special => Kind::Special,
    }
}

impl Observer<'_> {
    pub(super) fn take_listing(&mut self, seen @ Seen { access, path, now }: &Seen) {
        let listed = self.job.run.files.listing(path);
        if listed.is_none() && now.kind == Kind::Dir {
            return self.note_current(Probe::Listing, path);
        }
        let mut entries: BTreeMap<BString, Kind> = listed.iter().flat_map(|entries| entries.iter().cloned()).collect();
        for change in self.changes_in.get(access.path.as_bstr()).into_iter().flatten() {
            let name = change.path.rsplit_str("/").next().unwrap_or_default();
            entries.insert(name.into(), kind_of(&change.found));
            if change.found == Found::Unknown && !self.job.ignores(&child(path, name)) {
                self.result.edits.push(child(path, name));
                self.result.refuse(Refusal::EarlierStateUnknown(child(path, name)));
            }
        }
        entries.retain(|name, kind| *kind != Kind::Absent && self.counts(path, name));
        let is_still = now.kind == Kind::Dir && !self.is_recent(self.job.run.files.fresh_stat(path).ctime);
        if !is_still && !self.is_explained(seen, &entries) {
            return self.refuse_as_changed(path);
        }
        for name in entries.keys() {
            let entry = child(path, name);
            if self.own_folders.contains(entry.as_bstr()) {
                self.result.kept.insert(entry.clone());
            }
            self.note_makers(entry.as_ref());
        }
        self.note(Probe::Listing, path, Fact::of_listing(entries.iter().map(|(name, kind)| (name, *kind))));
    }

    /// The task may or may not have seen what another was making meanwhile. A clean run need not see it.
    fn counts(&self, folder: &[u8], name: &[u8]) -> bool {
        let path = child(folder, name);
        !self.job.ignores(&path) && !self.before.in_place.contains(&path) && !self.is_busy(&path)
    }

    /// Whether the tasks of this run account for all that happened in a folder.
    fn is_explained(&self, Seen { access, path, .. }: &Seen, entries: &BTreeMap<BString, Kind>) -> bool {
        let others_were_here = self.job.run.activity.is_busy_in(self.job.index, self.before.start, path.as_ref());
        if !access.entries_changed && !others_were_here && access.change == rage_sandbox_user::Change::None {
            return false;
        }
        if let Some(earlier) = self.before.snapshot.entries(&access.path) {
            let earlier = earlier.iter().filter(|(name, _)| self.counts(path, name));
            return earlier
                .map(|(name, found)| (name, kind_of(found)))
                .eq(entries.iter().map(|(name, kind)| (name, *kind)));
        }
        let own: foldhash::HashSet<&BStr> =
            self.changes_in.get(access.path.as_bstr()).into_iter().flatten().map(|it| it.path.as_bstr()).collect();
        entries.keys().map(|name| child(&access.path, name)).all(|entry| {
            own.contains(entry.as_bstr())
                || !self.before.start.look_at(os_path(&entry)).is_some_and(|(_, is_young)| is_young)
        })
    }
}
