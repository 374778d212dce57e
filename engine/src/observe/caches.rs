//! Paths in caches. A cache is one only for the tool that owns it.

use bstr::{BStr, ByteSlice};
use rage_cache::Probe;
use rage_sandbox_user::{Access, Change, Found, Uses};

use super::observer::Observer;
use crate::policy::{Cache, bookkeeping_at};

/// False if the path is in no cache, or counts all the same.
pub fn take_cached(observer: &mut Observer, access: &Access, path: &BStr) -> bool {
    let policy = observer.tree.policy;
    let was_read = access.found != Found::Absent && access.uses.contains(Uses::READ);
    match policy.cache(path) {
        _ if policy.is_ignored_by_config(path) => true,
        Some(Cache::Unchecked(_)) if access.change == Change::None && bookkeeping_at(path).is_some() => false,
        None => is_scratch(observer, access, path, was_read),
        Some(Cache::Rage) => true,
        Some(Cache::Checked(owner)) if observer.tools.has(owner) => true,
        Some(Cache::Unchecked(owner)) if observer.tools.has(owner) => {
            if was_read {
                observer.result.use_leftover(path);
                observer.note_current(Probe::Leftover, path);
            }
            true
        }
        Some(Cache::Shared) => access.change != Change::Removed,
        // A tool that only crawls over another's cache learns nothing from it.
        Some(Cache::Checked(_) | Cache::Unchecked(_)) => {
            let matters = was_read || access.change != Change::None || access.found == Found::Absent;
            !matters || is_scratch(observer, access, path, was_read)
        }
    }
}

/// In a folder such as `~/.cache` a task may write freely, but what it loads from there is an input.
fn is_scratch(observer: &Observer, access: &Access, path: &BStr, was_read: bool) -> bool {
    let Some(relative) = observer.tree.worktree.locations.in_scratch_folder(path) else { return false };
    let is_in_use = |rest: &[u8]| observer.above_caches.contains(path[..path.len() - rest.len() - 1].as_bstr());
    let is_deep_in_idle_folder = || relative.split_once_str("/").is_some_and(|(_, rest)| !is_in_use(rest));
    access.change != Change::None || !(was_read || is_deep_in_idle_folder())
}
