//! Which tasks a set of changed files may affect. In doubt, a task is affected.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use rage_engine::fingerprint::Footprint;
use rage_runner::Run;

use crate::{Forecast, Relation, forecast, relation::relation};

/// Whether the changed files may affect each task, in the graph's order.
pub fn affected(run: &Run, changed: &BTreeSet<BString>) -> Vec<bool> {
    let workspace = run.worktree.workspace;
    let mut packages: BTreeSet<usize> =
        changed.iter().map(|path| workspace.package_holding(&path.to_path_lossy())).collect();
    let root_changed = packages.remove(&0);
    let packages = workspace.with_dependents(packages);
    // A pathset names installed packages, which git knows nothing of.
    let lockfile = workspace.manager.lockfile(&workspace.root);
    let installed_changed = lockfile.is_some_and(|name| changed.contains(name.as_bytes()));
    let config_changed =
        [rage_workspace::Config::FILE].into_iter().chain(workspace.borrowed.as_ref().map(|it| it.file));
    let all = installed_changed || { config_changed }.any(|name| changed.contains(name.as_bytes()));
    let mut affected: Vec<bool> = Vec::new();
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
        affected.push(
            all || packages.contains(&tree.task.package)
                || (!is_current && (root_changed || (tree.task.package == 0 && !changed.is_empty())))
                || tree.task.needs.iter().any(|need| affected[*need])
                || result.and_then(|result| Footprint::of(&run.store, &result)).is_some_and(touches),
        );
    }
    affected
}
