//! Warnings about tasks that get in each other's way.

use bstr::BString;
use foldhash::HashSet;
use rage_cache::{Output, Role};
use rage_engine::outputs::TaskTree;
use rage_graph::label_of;

/// A warning for each other task that writes one of these outputs too.
pub fn shared_outputs(tree: TaskTree, outputs: &[Output]) -> Vec<String> {
    let mut others = HashSet::default();
    let mut warnings = Vec::new();
    for output in outputs.iter().filter(|output| output.role == Role::Own && !output.item.is_dir()) {
        let path = output.path.as_ref();
        let in_this_run =
            tree.worktree.write_log.writers(path).into_iter().map(|index| tree.graph.tasks[index].id.clone());
        let earlier = tree.owners.claims(path).into_iter().filter(|claim| claim.output().role == Role::Own);
        for other in in_this_run.chain(earlier.map(|claim| claim.task().to_owned())) {
            let mut both = [tree.task.label.as_str(), label_of(&other)];
            both.sort_unstable();
            if both[0] != both[1] && others.insert(other.clone()) {
                warnings.push(format!("{} and {} both write {path}", both[0], both[1]));
            }
        }
    }
    warnings
}

/// A warning for each task that made one of the `sought` paths, and that this one does not wait for.
///
/// It is asked when the run is over, because the task that makes a file may come after the one that wanted it.
/// `advised` holds the edges that earlier warnings asked for.
pub fn missing_edges(tree: TaskTree, sought: &[BString], advised: &mut Vec<(String, String)>) -> Vec<String> {
    let mut warnings = Vec::new();
    if sought.is_empty() || tree.task.is_command() {
        return warnings;
    }
    let label = &tree.task.label;
    let mut known: HashSet<String> =
        tree.upstream().into_iter().map(|index| tree.graph.tasks[index].label.clone()).collect();
    known.insert(label.clone());
    for path in sought {
        for claim in tree.owners.claims(path.as_ref()) {
            let other = label_of(claim.task());
            if claim.output().role.is_made() && other.contains('#') && known.insert(other.to_owned()) {
                let advice = if waits_for(tree, advised, other, label) {
                    "that would be a cycle, so keep the task from reading it".to_owned()
                } else {
                    advised.push((label.clone(), other.to_owned()));
                    format!(r#"add "{other}" to its dependsOn"#)
                };
                warnings
                    .push(format!("{label} reads {path}, an output of {other}, but does not depend on it; {advice}"));
            }
        }
    }
    warnings
}

/// Whether one task comes after another, by the graph's edges and the advised ones.
fn waits_for(tree: TaskTree, advised: &[(String, String)], later: &str, earlier: &str) -> bool {
    let tasks = &tree.graph.tasks;
    let mut seen = HashSet::default();
    let mut pending = vec![later];
    while let Some(label) = pending.pop() {
        if seen.insert(label) {
            let needs = tasks.iter().filter(|task| task.label == label).flat_map(|task| &task.needs);
            pending.extend(needs.map(|need| tasks[*need].label.as_str()));
            pending.extend(advised.iter().filter(|(from, _)| from == label).map(|(_, to)| to.as_str()));
        }
    }
    seen.contains(earlier)
}
