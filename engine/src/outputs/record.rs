//! Which files a task's record says are its own.

use rage_cache::{Output, Role, TaskRecord};

use super::TaskTree;

/// What the record holds once `outputs`, which are sorted, are in place: those, and the earlier ones that are left.
///
/// `is_complete` says that `outputs` is a whole result, so that the earlier ones are no longer part of the task's.
pub fn outputs_after(tree: TaskTree, mut outputs: Vec<Output>, old: &TaskRecord, is_complete: bool) -> Vec<Output> {
    let count = outputs.len();
    for output in old.outputs.iter().filter(|output| output.role.is_made()) {
        let is_replaced = outputs[..count].binary_search_by(|new| new.path.cmp(&output.path)).is_ok();
        if !is_replaced && tree.files.content(&output.path) == output.item.fact() {
            let role = if is_complete && output.role == Role::Own { Role::Survivor } else { output.role };
            outputs.push(Output { role, ..output.clone() });
        }
    }
    outputs.sort_by(|a, b| a.path.cmp(&b.path));
    outputs.dedup_by(|a, b| a.path == b.path);
    outputs
}
