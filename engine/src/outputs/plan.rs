//! Decides what a restore writes and removes. It is told what is on disk, and touches nothing.

use bstr::{BStr, ByteSlice};
use foldhash::HashSet;
use rage_cache::{Blob, Item, Output, Role};

/// What stands at a path. `None` is something that no output can be, such as a pipe.
type OnDisk<'a> = &'a dyn Fn(&[u8]) -> Option<Item>;

/// The changes that would bring the tree in line with a result.
#[derive(Debug, Default)]
pub struct Plan<'a> {
    /// In reverse order of path, so that a folder comes after what is in it.
    pub(super) removals: Vec<&'a BStr>,
    /// In order of path.
    pub(super) writes: Vec<&'a Output>,
    /// Some name changes only in case, so every removal must come before the writes.
    pub(super) is_respelling: bool,
    /// The writes that are left for later.
    pub deferred: Vec<&'a Output>,
}

fn is_current(output: &Output, found: Option<Item>) -> bool {
    match (&output.item, found) {
        // The mode of a folder matters only where the task set it on one of the user's.
        (Item::Dir { .. }, Some(Item::Dir { .. })) if output.role != Role::User => true,
        (wanted, found) => found.as_ref() == Some(wanted),
    }
}

impl<'a> Plan<'a> {
    /// Compares the disk with `wanted`, which is sorted. `stale` holds earlier outputs that may be removed.
    pub fn new(wanted: &'a [Output], stale: impl IntoIterator<Item = &'a BStr>, on_disk: OnDisk) -> Self {
        let mut plan = Self::default();
        for output in wanted.iter().filter(|output| !is_current(output, on_disk(&output.path))) {
            match output.item {
                Item::Absent => plan.removals.push(output.path.as_ref()),
                _ => plan.writes.push(output),
            }
        }
        for path in stale {
            let is_folder = on_disk(path).is_some_and(|item| item.is_dir());
            let must_go = match wanted.binary_search_by(|output| output.path.as_slice().cmp(path)) {
                Ok(position) => wanted[position].item.is_dir() != is_folder,
                // A folder that was there before the result's run is not among its outputs, but may hold them.
                Err(_) => !is_folder || !Output::any_in(wanted, path),
            };
            if must_go {
                plan.removals.push(path);
            }
        }
        plan.sort_removals();
        plan.rewrite_respelt(wanted);
        plan
    }

    /// On a volume that ignores case, removing `button.js` also removes `Button.js`. That is then written afresh.
    fn rewrite_respelt(&mut self, wanted: &'a [Output]) {
        let is_wanted = |path: &BStr| wanted.binary_search_by(|output| output.path.as_bstr().cmp(path)).is_ok();
        let removed: HashSet<Vec<u8>> =
            self.removals.iter().filter(|path| !is_wanted(path)).map(|path| path.to_lowercase()).collect();
        for output in wanted.iter().filter(|output| !removed.is_empty() && output.item != Item::Absent) {
            if removed.contains(&output.path.to_lowercase()) {
                self.writes.push(output);
                self.is_respelling = true;
            }
        }
        self.writes.sort_by(|a, b| a.path.cmp(&b.path));
        self.writes.dedup_by(|a, b| a.path == b.path);
    }

    fn sort_removals(&mut self) {
        self.removals.sort_unstable_by(|a, b| b.cmp(a));
        self.removals.dedup();
    }

    /// Leaves the writes that `can_wait` for later. An outdated file must not stay in such a place, where it could
    /// pass for current, so a write waits only if its place is empty or `is_removable`.
    pub fn defer(&mut self, can_wait: impl Fn(&Output) -> bool, is_removable: impl Fn(&BStr) -> bool, on_disk: OnDisk) {
        for output in std::mem::take(&mut self.writes) {
            let path = output.path.as_ref();
            if !can_wait(output) {
                self.writes.push(output);
            } else if on_disk(&output.path) == Some(Item::Absent) {
                self.deferred.push(output);
            } else if is_removable(path) {
                self.deferred.push(output);
                self.removals.push(path);
            } else {
                self.writes.push(output);
            }
        }
        self.sort_removals();
    }

    /// Whether the tree is right already.
    pub fn is_empty(&self) -> bool {
        self.removals.is_empty() && self.writes.is_empty()
    }

    /// The paths that it would change.
    pub fn paths(&self) -> impl Iterator<Item = &'a BStr> {
        self.removals.iter().copied().chain(self.writes.iter().map(|output| output.path.as_ref()))
    }

    /// The content that it would write.
    pub fn blobs(&self) -> impl Iterator<Item = Blob> {
        self.writes.iter().filter_map(|output| output.item.blob())
    }

    pub(super) fn write_at(&self, path: &BStr) -> Option<&Item> {
        self.writes.binary_search_by(|write| write.path.as_slice().cmp(path)).ok().map(|at| &self.writes[at].item)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads `a=1 b/ c=`: a file with its content, a folder, and a path with nothing at it.
    fn tree(text: &str) -> Vec<Output> {
        let outputs = text.split_whitespace().map(|word| {
            let (path, item) = match word.split_once('=') {
                None => (word.trim_end_matches('/'), Item::Dir { mode: 0o755 }),
                Some((path, "")) => (path, Item::Absent),
                Some((path, content)) => (path, Item::File { blob: Blob::of(content.as_bytes()), mode: 0o644 }),
            };
            Output { path: path.into(), item, role: Role::Own }
        });
        outputs.collect()
    }

    /// The plan as `-removed +written ~deferred`.
    fn check(disk: &str, wanted: &str, stale: &str, defers: bool) -> String {
        let disk = tree(disk);
        let wanted = tree(wanted);
        let on_disk =
            |path: &[u8]| Some(disk.iter().find(|it| it.path == path).map_or(Item::Absent, |it| it.item.clone()));
        let mut plan = Plan::new(&wanted, stale.split_whitespace().map(BStr::new), &on_disk);
        plan.defer(|_| defers, |path| stale.split_whitespace().any(|it| it == path), &on_disk);
        let removed = plan.removals.iter().map(|path| format!("-{path}"));
        let written = plan.writes.iter().map(|output| format!("+{}", output.path));
        let deferred = plan.deferred.iter().map(|output| format!("~{}", output.path));
        removed.chain(written).chain(deferred).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn only_what_differs_is_written_and_only_what_is_stale_is_removed() {
        for (disk, wanted, stale, plan) in [
            ("", "d/ d/a=1", "", "+d +d/a"),
            ("d/ d/a=1 d/b=1", "d/ d/a=1 d/b=2", "", "+d/b"),
            ("a=1 mine=1", "b=1", "a", "-a +b"),
            ("d/ d/a=1", "", "d d/a", "-d/a -d"),
            ("d/ d/a=1", "d/b=1", "d d/a", "-d/a +d/b"),
            ("d/ d/a=1", "d=1", "d d/a", "-d/a -d +d"),
            ("a=1", "a= b=", "", "-a"),
            ("A=1 a=1", "A=1", "a", "-a +A"),
        ] {
            assert_eq!(check(disk, wanted, stale, false), plan, "{wanted} over {disk}");
        }
    }

    #[test]
    fn a_write_waits_only_if_nothing_outdated_stays_in_its_place() {
        assert_eq!(check("own=1 users=1", "new=2 own=2 users=2", "own", true), "-own +users ~new ~own");
    }
}
