//! Files that tools rewrite more often than what they say changes. They count by what they mean.

use bstr::ByteSlice;
use rage_cache::{Context, Probe, file_name, is_inside};
use rage_plugin::{git, system};
use rage_sandbox_user::{Change, Found};

use super::observer::{Observer, Seen};
use crate::policy::bookkeeping_at;

/// False if the path has yet to be observed as any other.
pub fn take_bookkeeping(observer: &mut Observer, Seen { access, path, now }: &Seen) -> bool {
    if access.change == Change::None && git::is_object(path) && observer.tools.has(&git::TOOL) {
        return true;
    }
    if access.found == Found::Absent {
        return false;
    }
    let is_still = access.change == Change::None && !observer.is_recent(now.ctime);
    if path == system::LOADER_CACHE && is_still && !observer.tools.has_program("ldconfig") {
        if observer.counts_system() {
            note_libraries(observer);
        }
        return true;
    }
    if let Some((_, earlier)) = observer.before.git_index.as_ref().filter(|(index, _)| index == path) {
        // `git status` writes the index again with new file times, in this task or in one beside it.
        let is_same = observer.tree.meaning(path.as_ref()) == *earlier;
        if is_same && (is_inside(path) || observer.tree.policy.tracks_system) {
            observer.note(Probe::Meaning, path, earlier.clone());
        }
        return is_same;
    }
    let is_bookkeeping = is_still && is_inside(path) && bookkeeping_at(path).is_some();
    // The record of an install lists the platform's own packages. Those that the task loaded count by themselves.
    if is_bookkeeping && !(observer.result.is_portable && path.contains_str("node_modules/")) {
        observer.note_current(Probe::Meaning, path);
    }
    is_bookkeeping
}

/// The loader opens a library by the name that it looked up, and on failing to find one tries that name elsewhere.
fn note_libraries(observer: &mut Observer) {
    for access in &observer.trace.accesses {
        let name = file_name(&access.path);
        if name.ends_with(b".so") || (name.contains_str(".so.") && !name.starts_with(b"ld.so.")) {
            observer.note_current(Probe::Library, name);
        }
    }
}
