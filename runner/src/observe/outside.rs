//! Paths outside the workspace.
//!
//! A trace does not show whether a tool meant `/work/shared` or `../shared`. In this checkout they are one path, and
//! in another they may not be, so both are observed unless the place settles it.

use std::os::unix::ffi::OsStrExt;

use bstr::ByteSlice;
use rage_cache::{Kind, Observation, Probe, os_path};
use rage_sandbox_user::{Change, Found, Uses};

use super::{Observer, Seen};
use crate::Refusal;

/// What a module resolver wants from the folders above a project.
const RESOLVER_NAMES: [&str; 7] =
    ["node_modules", "package.json", "tsconfig.json", "jsconfig.json", ".pnp.cjs", ".pnp.js", ".pnp.data.json"];

impl Observer<'_> {
    pub(super) fn take_outside_change(&mut self, Seen { access, path, now }: &Seen) {
        let is_temporary = self.job.run.places.is_temporary(os_path(&access.path));
        let was_input = access.found != Found::Absent
            && (access.uses.intersects(Uses::READ | Uses::MOVE) || access.change == Change::Edited);
        if now.kind == Kind::Dir && (access.change == Change::Edited || self.above_caches.contains(path)) {
            return;
        }
        let left_nothing = access.found == Found::Absent && now.kind == Kind::Absent;
        let matters = if is_temporary { was_input } else { !left_nothing };
        if matters {
            self.result.refuse(Refusal::WroteOutside(path.clone()));
        }
    }

    pub(super) fn take_outside_read(&mut self, seen @ Seen { access, path, .. }: &Seen) {
        let (places, roots) = (&self.job.run.places, &self.job.run.files.roots);
        let (absolute, is_listed) = (os_path(&access.path), access.uses.contains(Uses::LIST));
        if is_listed && roots.root.starts_with(absolute) && self.searched_upward() {
            return RESOLVER_NAMES.iter().for_each(|name| self.note_current(Probe::Above, name.as_bytes()));
        }
        let only_on_the_way =
            access.found == Found::Dir && !access.uses.intersects(Uses::PROBE | Uses::STAT | Uses::LIST);
        if only_on_the_way
            || (!is_listed && matches!(access.found, Found::Dir | Found::Link(_)) && places.is_given(absolute))
        {
            return;
        }
        self.take_read(seen);
        if places.is_fixed(path) || (access.found == Found::Dir && !is_listed) {
            return;
        }
        let is_above = absolute.parent().is_some_and(|folder| roots.root.starts_with(folder));
        match absolute.file_name().filter(|_| is_above && access.found == Found::Absent) {
            Some(name) => self.note_current(Probe::Above, name.as_bytes()),
            None => self.note_twin(seen),
        }
    }

    /// Observes the path again, as the way there from the root.
    fn note_twin(&mut self, Seen { access, path, .. }: &Seen) {
        let twin = self.job.run.files.roots.by_way_of_root(&access.path);
        for probe in [Probe::Content, Probe::Kind, Probe::Listing] {
            if let Some(fact) = self.result.facts.get(&Observation::new(probe, path.clone())).cloned() {
                self.note(probe, &twin, fact);
            }
        }
    }

    /// esbuild lists every folder up to `/` to look for a few names. The rest of `/tmp` or `~` is nothing to it.
    fn searched_upward(&self) -> bool {
        self.trace.accesses.first().is_some_and(|top| top.path.as_bstr() == "/" && top.uses.contains(Uses::LIST))
    }
}
