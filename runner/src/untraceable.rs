//! Remembers the tasks that a tracer would break, so that they are started twice only once.

use rage_cache::{Digest, Stored};
use rage_engine::outputs::TaskTree;
use rage_model::OrLog;
use rage_sandbox_user::TracerKind;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Note {
    /// A hash of the tracer's name and the task's commands.
    circumstances: Digest,
    reason: Option<String>,
}

impl Stored for Note {
    const KIND: u8 = b'C';
}

fn name(tree: TaskTree) -> String {
    format!("tracing of {}", tree.task.label)
}

fn circumstances(tree: TaskTree, tracer: TracerKind) -> Digest {
    Digest::of(format!("{tracer} {:?}", tree.task.steps).as_bytes())
}

/// Why the task had to run untraced the last time that it was tried.
pub fn reason(tree: TaskTree, tracer: TracerKind) -> Option<String> {
    let note: Note = tree.worktree.checkout.note(&name(tree))?;
    note.reason.filter(|_| note.circumstances == circumstances(tree, tracer))
}

pub fn remember(tree: TaskTree, tracer: TracerKind, clash: Option<String>) {
    if clash != reason(tree, tracer) {
        // If this fails, the next run finds out again.
        tree.worktree
            .checkout
            .save_note(&name(tree), &Note { circumstances: circumstances(tree, tracer), reason: clash })
            .or_log("save a note");
    }
}
