//! The caches that a task's tools keep, and how a task is made to run without them.

use std::collections::BTreeSet;

use bstr::BString;
use rage_cache::{Kind, LastResult, Stored, is_inside, parents};
use rage_judge::Verdict;
use rage_model::OrLog;
use serde::{Deserialize, Serialize};

use super::{TaskNote, TaskTree};

/// What a task's runs in this checkout have shown about its tools' caches.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct CacheNote {
    /// The top of each.
    tops: BTreeSet<BString>,
    /// A file outside the workspace that an unknown tool has both read and written. It may say which outputs are up to
    /// date, and no hit can put it back.
    pub(crate) outside_state: Option<BString>,
    /// If its last run was cold: the result, and the files that the run wrote in those caches, each with its ctime.
    pub(crate) cold_run: Option<(LastResult, Vec<(BString, i64)>)>,
}

impl Stored for CacheNote {
    const KIND: u8 = b'a';
}

impl TaskNote for CacheNote {
    const TITLE: &str = "caches of";
}

impl CacheNote {
    /// Replaces the note after a run. `stored` is its result, if it had one.
    pub fn save(self, tree: TaskTree, verdict: &Verdict, stored: Option<LastResult>) {
        let is_cold = verdict.notes.resumed_with.is_none() && !verdict.probes.keys().any(|it| it.probe.is_warm());
        let cached: Vec<_> = verdict.notes.cached.iter().map(|(path, ctime)| (path.to_bstring(), *ctime)).collect();
        let new = Self {
            tops: verdict.notes.caches.iter().map(|top| top.to_bstring()).chain(self.tops.iter().cloned()).collect(),
            outside_state: verdict
                .notes
                .outside_state
                .as_ref()
                .map(|it| it.to_bstring())
                .or(self.outside_state.clone()),
            cold_run: stored.filter(|_| is_cold && !cached.is_empty()).map(|result| (result, cached)),
        };
        if new != self {
            // If this fails, the next run is warm.
            tree.save_note(&new);
        }
    }

    /// Deletes the caches that lie in the workspace. A tool that has lost its cache only does more work.
    pub fn remove_from_workspace(&self, tree: TaskTree) {
        let is_reached = |top: &BString| parents(top).all(|folder| tree.files.fresh_stat(folder).kind == Kind::Dir);
        for top in self.tops.iter().filter(|it| is_inside(it) && is_reached(it) && !tree.worktree.is_tracked(it)) {
            let place = tree.files.roots.absolute(top);
            tree.worktree.write_log.note(tree.index, top.as_ref());
            match tree.files.fresh_stat(top).kind {
                Kind::Dir => std::fs::remove_dir_all(place).or_log("remove a tool's cache"),
                Kind::File => std::fs::remove_file(place).or_log("remove a tool's cache"),
                Kind::Absent | Kind::Link | Kind::Special => {}
            }
            tree.files.forget(top);
        }
    }

    /// Whether one of them lies in a temporary folder, where other tasks may be using it.
    pub fn has_temporary(&self, tree: TaskTree) -> bool {
        let mut outside = self.tops.iter().filter(|top| !is_inside(top));
        outside.any(|top| tree.worktree.locations.is_temporary(&tree.files.roots.absolute(top)))
    }
}
