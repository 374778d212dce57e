//! Which task made which file in this checkout.

use std::sync::Arc;

use bstr::{BStr, BString};
use foldhash::HashMap;
use parking_lot::RwLock;
use rage_cache::{Fact, Output, Role, TaskRecord};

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
}

impl Owners {
    /// A task's record, which is empty if it has never run here.
    pub fn record(&self, task: &str) -> Arc<TaskRecord> {
        let found = self.state.read().records.get(task).cloned();
        found.unwrap_or_else(|| Arc::new(TaskRecord { task: task.to_owned(), ..TaskRecord::default() }))
    }

    /// The record of every task that has run here.
    pub fn records(&self) -> Vec<Arc<TaskRecord>> {
        self.state.read().records.values().cloned().collect()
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

    /// Whether some task left exactly this at the path, and could make it again.
    pub fn is_product(&self, path: &BStr, fact: &Fact) -> bool {
        self.claims(path).iter().any(|claim| {
            !matches!(claim.output().role, Role::Claimed | Role::Retained) && claim.output().item.fact() == *fact
        })
    }
}
