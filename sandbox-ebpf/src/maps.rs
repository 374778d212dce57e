//! The maps that several programs share: each task's state, each process's working directory, and rage's pid namespace.

use aya_ebpf::{
    macros::map,
    maps::{Array, LruHashMap},
};
use rage_sandbox_event::{Slot, TASK_SLOTS};

use crate::kernel::{Ids, Path, layout, word};

/// The working directory of each `fs_struct`: when `chdir` returns, the kernel has forgotten the old one.
#[map]
pub static DIRECTORIES: LruHashMap<u64, Path> = LruHashMap::with_max_entries(8192, 0);

#[map]
static SLOTS: Array<Slot> = Array::with_max_entries(TASK_SLOTS, 0);

/// How many pid namespaces lie above rage's. In a container, the ids that tasks use are not the first namespace's.
#[map]
static LEVEL: Array<u32> = Array::with_max_entries(1, 0);

#[inline(always)]
pub fn rages_level() -> u32 {
    LEVEL.get(0).copied().unwrap_or(0)
}

#[inline(always)]
pub fn remember_level(thread_of_rage: u64) {
    if let Some(level) = LEVEL.get_ptr_mut(0) {
        // SAFETY: map values live as long as the program. Racing writers store the same value.
        unsafe { *level = Ids::of_thread(thread_of_rage).level() };
    }
}

#[inline(always)]
pub fn slot(task: u32) -> Option<&'static mut Slot> {
    // SAFETY: map values live as long as the program. Racing writers store equivalent values.
    SLOTS.get_ptr_mut(task % TASK_SLOTS).map(|slot| unsafe { &mut *slot })
}

#[inline(always)]
pub fn lose(task: u32) {
    if let Some(slot) = slot(task) {
        slot.lost = 1;
    }
}

#[inline(always)]
pub fn remember_directory(thread: u64) {
    let fs = word(thread + layout!(task_fs));
    if DIRECTORIES.insert(fs, Path::at(fs + layout!(fs_pwd)), 0).is_err() {
        let _ = DIRECTORIES.remove(fs);
    }
}
