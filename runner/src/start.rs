//! The ways to start a run.

use std::time::Duration;

use rage_cache::Validation;
use rage_graph::{Graph, Task};
use rage_workspace::Workspace;

use crate::{Control, Error, Executor, Options, Reporter, Run, Session, TaskReport, plugins, races, schedule};

/// A run with the workspace's plugins loaded, in which no task has started.
pub fn prepare<'a>(
    workspace: &'a Workspace,
    graph: &'a Graph,
    options: &'a Options,
    reporter: &'a dyn Reporter,
    control: &'a Control,
) -> Result<Run<'a>, Error> {
    Run::new(workspace, graph, options, &plugins::load(workspace, options, reporter), reporter, control)
}

/// Runs a graph, and reports on each of its tasks, in the graph's order.
pub fn run(
    workspace: &Workspace,
    graph: &Graph,
    options: &Options,
    executor: &dyn Executor,
    reporter: &dyn Reporter,
    control: &Control,
) -> Result<Vec<TaskReport>, Error> {
    if options.validation == Validation::Mtime {
        reporter.note("files are checked by size and mtime alone, which can be fooled");
    }
    let run = prepare(workspace, graph, options, reporter, control)?;
    let last_time = |task: &Task| {
        Some(run.worktree.owners.record(&task.id).milliseconds).filter(|it| *it > 0).map(Duration::from_millis)
    };
    reporter.planned(graph, &graph.tasks.iter().map(last_time).collect::<Vec<_>>(), options.concurrency);
    let session = Session { run: &run, executor };
    schedule(graph, executor.capacity(options), &session);
    races::settle(&session, executor.capacity(options));
    let reports = session.finish();
    // Freeing a large run's tables takes longer than checking a hundred tasks, and the process is about to end.
    std::mem::forget((run.worktree, run.tasks));
    reports
}
