//! Which tasks a run would serve from the cache.

use rage_cache::{Item, LastResult, Output, Probe, Role, is_within};
use rage_engine::{
    fingerprint::{Cause, Difference, Hit, describe, explain, lookup},
    outputs::{TaskTree, Untouched},
};
use rage_graph::{Graph, label_of};
use rage_runner::Run;

/// What a run would do with a task.
#[derive(Clone, Debug)]
pub enum Forecast {
    /// The cache would serve it.
    Hit(LastResult),
    /// It would run.
    Miss(Cause),
    /// That depends on what the task of this index leaves, which would run first.
    Depends(usize),
    /// It always runs, for this reason.
    Uncached(&'static str),
}

impl Forecast {
    /// Its word in JSON, and the reason for it.
    pub fn describe(&self, graph: &Graph) -> (&'static str, Option<String>) {
        match self {
            Self::Hit(_) => ("hit", None),
            Self::Miss(cause) => ("miss", Some(cause.to_string())),
            Self::Depends(index) => {
                ("unknown", Some(format!("it depends on what {} leaves", graph.tasks[*index].label)))
            }
            Self::Uncached(reason) => ("not-cached", Some((*reason).to_owned())),
        }
    }
}

/// What a run would do with each task, in the graph's order.
pub fn forecast(run: &Run) -> Vec<Forecast> {
    let graph = run.worktree.graph;
    let sequence = run.worktree.order.lock().sequence(graph);
    // No task looks at the place of one that comes later in the sequence.
    let mut forecasts = vec![Forecast::Miss(Cause::NoEarlierResult); graph.tasks.len()];
    for index in sequence {
        forecasts[index] = forecast_task(run.task(index), run, &forecasts);
    }
    run.save_hashes();
    run.pass_on_remote_warnings();
    forecasts
}

fn forecast_task(tree: TaskTree, run: &Run, earlier: &[Forecast]) -> Forecast {
    if let Some(reason) = run.reason_not_to_cache(tree.task) {
        return Forecast::Uncached(reason);
    }
    if run.options.force {
        return Forecast::Miss(Cause::Forced);
    }
    let tasks = &run.worktree.graph.tasks;
    let mut unsettled = run.worktree.graph.upstream(tree.index);
    unsettled.extend(tree.learned_needs());
    unsettled.retain(|index| !matches!(earlier[*index], Forecast::Hit(_)) && !tasks[*index].is_persistent());
    let description = describe(tree);
    let record = tree.record();
    let untouched = Untouched::find(tree, &record);
    if let Some(hit) = lookup(tree, run.caches(), &description, &record, &untouched) {
        promise(tree, run, &hit);
        let reads = run.store.pathset(&hit.result.pathset).unwrap_or_default().reads;
        let paths = || reads.iter().filter(|read| read.probe != Probe::Package).filter_map(|read| read.path());
        // Nobody knows where an untraced task writes.
        let matters = |index: &usize| {
            matches!(earlier[*index], Forecast::Uncached(_)) || paths().any(|path| is_within(path, &tasks[*index].dir))
        };
        return unsettled.into_iter().find(matters).map_or(Forecast::Hit(hit.result), Forecast::Depends);
    }
    let cause = explain(tree, run.caches(), &description, &record, &untouched);
    let maker = |difference: &Difference| {
        let label = label_of(difference.maker.as_ref()?);
        unsettled.iter().copied().find(|index| tasks[*index].label == label)
    };
    let Cause::Changed(differences) = cause else { return Forecast::Miss(cause) };
    let (open, certain): (Vec<_>, Vec<_>) = differences.into_iter().partition(|it| maker(it).is_some());
    match open.first().and_then(maker) {
        Some(index) if certain.is_empty() => Forecast::Depends(index),
        _ => Forecast::Miss(Cause::Changed(certain)),
    }
}

/// Lets later lookups see the tree as this hit would leave it.
fn promise(tree: TaskTree, run: &Run, hit: &Hit) {
    let stale = hit
        .outdated
        .iter()
        .filter(|path| hit.entry.output(path).is_none() && !Output::any_in(&hit.entry.outputs, path));
    let gone: Vec<Output> =
        stale.map(|path| Output { path: path.clone(), item: Item::Absent, role: Role::Own }).collect();
    let differs = |output: &&Output| run.worktree.files.content(&output.path) != output.item.fact();
    let changes: Vec<&Output> = hit.entry.outputs.iter().filter(differs).chain(&gone).collect();
    if !changes.is_empty() {
        run.worktree.deferred.add(tree.index, &changes);
    }
    *run.worktree.interfaces[tree.index].lock() = hit.entry.abi.clone();
}
