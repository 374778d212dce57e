//! Which task made which file in this checkout.

use std::{
    collections::BTreeSet,
    path::Path,
    sync::{Arc, OnceLock},
};

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashMap;
use parking_lot::RwLock;
use rage_cache::{Fact, Files, Output, Role, TaskRecord};

/// One output in one record.
#[derive(Clone)]
pub struct Claim {
    record: Arc<TaskRecord>,
    position: usize,
}

impl Claim {
    pub fn task(&self) -> &str {
        &self.record.task
    }

    pub fn output(&self) -> &Output {
        &self.record.outputs[self.position]
    }
}

#[derive(Default)]
struct State {
    records: HashMap<String, Arc<TaskRecord>>,
    claims: HashMap<BString, Vec<Claim>>,
}

/// Every task's record, and the same by path.
#[derive(Default)]
pub struct Owners {
    state: RwLock<State>,
    tracked: OnceLock<BTreeSet<BString>>,
}

impl Owners {
    pub fn record(&self, task: &str) -> Arc<TaskRecord> {
        let found = self.state.read().records.get(task).cloned();
        found.unwrap_or_else(|| Arc::new(TaskRecord { task: task.to_owned(), ..TaskRecord::default() }))
    }

    pub fn set(&self, record: TaskRecord) {
        let (record, state) = (Arc::new(record), &mut *self.state.write());
        let old = state.records.insert(record.task.clone(), record.clone());
        for output in old.iter().flat_map(|old| &old.outputs) {
            state
                .claims
                .get_mut(&output.path)
                .into_iter()
                .for_each(|claims| claims.retain(|claim| claim.task() != record.task));
        }
        for (position, output) in record.outputs.iter().enumerate().filter(|(_, output)| output.role != Role::User) {
            state.claims.entry(output.path.clone()).or_default().push(Claim { record: record.clone(), position });
        }
    }

    pub fn claims(&self, path: &BStr) -> Vec<Claim> {
        self.state.read().claims.get(path).cloned().unwrap_or_default()
    }

    /// Whether some task left exactly this at the path.
    pub fn is_product(&self, path: &BStr, fact: &Fact) -> bool {
        self.claims(path)
            .iter()
            .any(|claim| claim.output().role != Role::Claimed && claim.output().item.fact() == *fact)
    }

    /// Whether an output is as its task left it, or as a later task did.
    pub fn is_untouched(&self, files: &Files, output: &Output) -> bool {
        let fact = files.content(&output.path);
        fact == output.item.fact() || (fact != Fact::Absent && self.is_product(output.path.as_ref(), &fact))
    }

    /// Whether a file has become the user's, although a task made it: a test's snapshot, or anything committed.
    pub fn is_kept_by_user(&self, root: &Path, path: &BStr) -> bool {
        path.ends_with(b".snap")
            || path.contains_str("snapshots__/")
            || path.contains_str("-snapshots/")
            || self.tracked.get_or_init(|| rage_workspace::git::tracked_files(root)).contains(path)
    }
}
