//! Spares a task whose last result is warm from trying the cold ones in the index again on each run.

use rage_cache::{Digest, LastResult, Stored};
use serde::{Deserialize, Serialize};

use crate::outputs::{History, TaskNote, TaskTree};

/// The newest result in the index, as of when a task's warm result was last chosen or made.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Compared(pub Option<Digest>);

impl Stored for Compared {
    const KIND: u8 = b'c';
}

impl TaskNote for Compared {
    const TITLE: &str = "results compared for";
}

impl Compared {
    pub fn save(self, tree: TaskTree) {
        if tree.note::<Self>() != self {
            // If this fails, the next lookup tries the index again.
            tree.save_note(&self);
        }
    }

    pub fn save_if_warm(self, tree: TaskTree, history: &History, result: &LastResult) {
        if history.find(&result.strong).is_some() {
            self.save(tree);
        }
    }
}
