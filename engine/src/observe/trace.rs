//! Hands each access of a trace to the part that deals with its kind.

use rage_cache::{Probe, TaskRecord, is_inside};
use rage_sandbox_user::{Change, Found, Trace};

use super::{
    Before, Observed, changes,
    observer::{Observer, Seen},
    outside, reads,
};
use crate::{outputs::TaskTree, policy::Refusal};

/// What a finished run depends on, and what it changed.
pub fn observe(tree: TaskTree, trace: &Trace, before: &Before, record: &TaskRecord) -> Observed {
    let mut observer = Observer::new(tree, trace, before, record);
    if let Some(gap) = &trace.gap {
        observer.result.refuse(Refusal::Gap(gap.clone()));
    }
    if let Some(peer) = trace.peers.first().filter(|_| tree.task.settings.allow_network != Some(true)) {
        observer.result.refuse(Refusal::Network(peer.clone()));
    }
    for access in &trace.accesses {
        let path = tree.files.roots.portable(&access.path);
        if !tree.policy.ignores(&path) && !before.in_place.contains(&path) {
            // A task may probe for any number of files that are not there, so those are not remembered.
            let was_missed = access.found == Found::Absent && access.change == Change::None;
            let now = if was_missed { tree.files.passing_stat(&path) } else { tree.files.fresh_stat(&path) };
            take(&mut observer, &Seen { access, now, path });
        }
    }
    reads::finish_packages(&mut observer);
    changes::finish_changes(&mut observer);
    if tree.policy.tracks_system {
        for program in &trace.programs {
            observer.note_current(Probe::Program, program);
        }
    }
    observer.result
}

fn take(observer: &mut Observer, seen: &Seen) {
    match (changes::was_changed(observer, seen), is_inside(&seen.path)) {
        (true, true) => changes::take_change(observer, seen),
        (true, false) => outside::take_outside_change(observer, seen),
        (false, true) => reads::take_read(observer, seen),
        (false, false) if observer.tree.policy.tracks_system => outside::take_outside_read(observer, seen),
        (false, false) => {}
    }
}
