//! How much memory a task is likely to need: the peak of its last run, here or wherever its results come from.

use rage_cache::{Digest, Entry, Hasher, Shelf, Stored};
use rage_engine::{
    fingerprint::{remote_name, uploaded_usage},
    outputs::TaskTree,
};
use rage_model::OrLog;
use serde::{Deserialize, Serialize};

use crate::{Outcome, Run, TaskReport};

/// The bytes that the task's last run in this checkout held, even if that run left no result.
#[derive(Serialize, Deserialize)]
struct Peak(u64);

impl Stored for Peak {
    const KIND: u8 = b'p';
}

/// A task's peak is kept whatever its arguments are, as CI may pass new ones each time.
fn note_name(tree: TaskTree) -> String {
    format!("peak of {}", if tree.task.is_command() { &tree.task.id } else { &tree.task.label })
}

/// The key under which the cache names a recent result of the task, from any checkout.
fn recent_key(tree: TaskTree) -> Digest {
    Hasher::new("measured result").field(1, remote_name(tree)).finish()
}

fn peak_of(run: &Run, strong: &Digest) -> Option<u64> {
    Some(run.store.get::<Entry>(Shelf::Entries, strong)?.usage?.peak_memory)
}

fn recent_peak(run: &Run, tree: TaskTree) -> Option<u64> {
    peak_of(run, &run.store.get(Shelf::Lineage, &recent_key(tree))?)
}

/// In bytes. 0 if the task has never been measured.
pub fn peak_memory(run: &Run, tree: TaskTree) -> u64 {
    if run.is_traced() {
        return 0;
    }
    let remote = run.remote.as_ref().filter(|_| !run.options.force && run.reason_not_to_cache(tree.task).is_none());
    let noted = tree.worktree.checkout.note(&note_name(tree)).map(|Peak(bytes)| bytes);
    noted
        .or_else(|| peak_of(run, &tree.record().last?.strong))
        .or_else(|| recent_peak(run, tree))
        .or_else(|| Some(uploaded_usage(tree, remote?)?.peak_memory))
        .unwrap_or(0)
}

/// Whether a new figure is worth a write.
fn differs(old: u64, new: u64) -> bool {
    old.abs_diff(new) > (old / 20).max(1 << 20)
}

/// Keeps the peak of a run for which `expected` bytes were set aside, and gives the new estimate.
pub fn learn(run: &Run, tree: TaskTree, expected: u64, report: &TaskReport) -> u64 {
    let Some(usage) = report.usage.filter(|_| !run.is_traced()) else { return expected };
    // A run that failed may not have come to its peak.
    let peak = if report.outcome.is_success() { usage.peak_memory } else { usage.peak_memory.max(expected) };
    if differs(expected, peak) {
        tree.worktree.checkout.save_note(&note_name(tree), &Peak(peak)).or_log("save a task's peak of memory");
    }
    if let Some(last) = tree.record().last.filter(|_| report.outcome == Outcome::Stored)
        && differs(recent_peak(run, tree).unwrap_or(0), peak)
    {
        run.store.put(Shelf::Lineage, &recent_key(tree), &last.strong).or_log("name a task's measured result");
    }
    peak
}
