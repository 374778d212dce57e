//! A runner's plan, in a form in which two runners' can be compared.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::Repo;

/// Each task that runs something, with those that it waits for, directly or not.
pub type Plan = BTreeMap<String, BTreeSet<String>>;

/// From each task's direct dependencies. A task that is not `real` runs nothing, and only passes the order on.
pub fn plan_of(direct: &BTreeMap<String, Vec<String>>, is_real: impl Fn(&str) -> bool) -> Plan {
    let upstream = |task: &String| {
        let (mut pending, mut found) = (vec![task], BTreeSet::new());
        while let Some(next) = pending.pop() {
            pending.extend(direct[next].iter().filter(|it| found.insert(*it)));
        }
        found.into_iter().filter(|it| is_real(it)).cloned().collect()
    };
    direct.keys().filter(|task| is_real(task)).map(|task| (task.clone(), upstream(task))).collect()
}

/// Each task's direct dependencies, from a list of objects that have them under these keys.
pub fn dependencies(tasks: &Value, id: &str, needs: &str) -> BTreeMap<String, Vec<String>> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let tasks = tasks.as_array().unwrap().iter();
    tasks.map(|task| (text(&task[id]), task[needs].as_array().unwrap().iter().map(text).collect())).collect()
}

impl Repo {
    /// What `rage run` with these words would run.
    #[track_caller]
    pub fn plan(&self, words: &str) -> Plan {
        let dry_run = self.rage(&format!("run {words} --dry=json")).succeeds().json();
        plan_of(&dependencies(&dry_run["tasks"], "id", "dependsOn"), |_| true)
    }
}
