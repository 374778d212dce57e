//! Which tasks a set of changed files may affect. In doubt, a task is affected.

use std::collections::BTreeSet;

use bstr::BString;
use rage_engine::fingerprint::Footprint;
use rage_runner::Run;
use rage_workspace::{concerns_everything, packages_holding};

use crate::{Forecast, Relation, forecast, relation::relation};

/// Whether the changed files may affect each task, in the graph's order.
pub fn affected(run: &Run, changed: &BTreeSet<BString>) -> Vec<bool> {
    let workspace = run.worktree.workspace;
    let packages = workspace.with_dependents(&packages_holding(workspace, changed) - &[0].into());
    let all = concerns_everything(workspace, changed);
    let mut affected = if all { vec![true; run.worktree.graph.tasks.len()] } else { may_use(run, changed) };
    for (index, task) in run.worktree.graph.tasks.iter().enumerate() {
        affected[index] |= packages.contains(&task.package) || task.needs.iter().any(|need| affected[*need]);
    }
    for (index, task) in run.worktree.graph.tasks.iter().enumerate() {
        affected[index] |= task.stands_in_for.iter().any(|package| packages.contains(package));
    }
    affected
}

/// Whether each task was seen to use one of the files, or may use one of the root's for all that is known.
pub fn may_use(run: &Run, changed: &BTreeSet<BString>) -> Vec<bool> {
    let root_changed = packages_holding(run.worktree.workspace, changed).contains(&0);
    let mut users: Vec<bool> = Vec::new();
    for (index, forecast) in forecast(run).into_iter().enumerate() {
        let tree = run.task(index);
        // Only a pathset that holds today shows that a task has no use for the root's files.
        let (result, is_current) = match forecast {
            Forecast::Hit(result) => (Some(result), true),
            _ => (tree.record().last, false),
        };
        let touches = |footprint: Footprint| {
            let mut relations = changed.iter().filter_map(|path| relation(run, &footprint, path.as_ref()));
            relations.any(|relation| relation != Relation::Writes || !is_current)
        };
        users.push(
            (!is_current && (root_changed || (tree.task.package == 0 && !changed.is_empty())))
                || result.and_then(|result| Footprint::of(&run.store, &result)).is_some_and(touches),
        );
    }
    users
}
