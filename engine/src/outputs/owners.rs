//! Which task made which file in this checkout.

use std::{
    collections::BTreeSet,
    path::Path,
    sync::{Arc, OnceLock},
};

use bstr::{BStr, BString};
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
    /// The id of the task.
    pub fn task(&self) -> &str {
        &self.record.task
    }

    /// What the task left.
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
    /// A task's record, which is empty if it has never run here.
    pub fn record(&self, task: &str) -> Arc<TaskRecord> {
        let found = self.state.read().records.get(task).cloned();
        found.unwrap_or_else(|| Arc::new(TaskRecord { task: task.to_owned(), ..TaskRecord::default() }))
    }

    /// Replaces a task's record, in memory.
    pub fn set(&self, record: TaskRecord) {
        let record = Arc::new(record);
        let state = &mut *self.state.write();
        let old = state.records.insert(record.task.clone(), record.clone());
        for output in old.iter().flat_map(|old| &old.outputs) {
            if let Some(claims) = state.claims.get_mut(&output.path) {
                claims.retain(|claim| claim.task() != record.task);
            }
        }
        for (position, output) in record.outputs.iter().enumerate().filter(|(_, output)| output.role != Role::User) {
            state.claims.entry(output.path.clone()).or_default().push(Claim { record: record.clone(), position });
        }
    }

    /// The tasks that have left something at a path.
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
    pub fn is_users(&self, root: &Path, path: &BStr) -> bool {
        rage_plugin::TOOLS.iter().any(|tool| (tool.is_snapshot)(path))
            || self.tracked.get_or_init(|| rage_workspace::git::tracked_files(root)).contains(path)
    }
}
