//! Remembers which paths git tracks, so that git is started only once its index has changed.

use std::path::Path;

use rage_cache::{Checkout, Stat, Stored};
use rage_model::OrLog;
use rage_workspace::{TrackedPaths, git};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct TrackedNote {
    /// git replaces its index whenever it changes that, so equal metadata means an equal index.
    index: Stat,
    paths: TrackedPaths,
}

impl Stored for TrackedNote {
    const KIND: u8 = b'k';
}

/// The paths below `top` that git tracks. `None` if git fails.
pub fn tracked_paths(checkout: &Checkout, top: &Path) -> Option<TrackedPaths> {
    let Some(index) = git::index_file(top).map(|file| Stat::of(&file)) else { return TrackedPaths::list(top) };
    let name = format!("tracked in {}", top.display());
    if let Some(note) = checkout.note::<TrackedNote>(&name).filter(|note| note.index == index) {
        return Some(note.paths);
    }
    let note = TrackedNote { index, paths: TrackedPaths::list(top)? };
    checkout.save_note(&name, &note).or_log("save a note");
    Some(note.paths)
}
