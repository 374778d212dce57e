//! Why a task ran, or would: its own cause, and those of the tasks whose outputs were part of that.

use std::collections::VecDeque;

use foldhash::HashSet;
use rage_cache::{LearnedEdge, LearnedEdges};
use rage_engine::fingerprint::{Cause, Miss};
use rage_graph::label_of;
use rage_runner::{LastTestFiles, Run};

use crate::{Forecast, forecast};

/// The answer for one task.
pub struct Explanation {
    /// What a run would do with it now.
    pub forecast: Forecast,
    /// The task first, and then the others, nearest first. Of its last miss if it would hit, and else of the next.
    pub chain: Vec<Link>,
    /// The edges that traces have shown to lead from it, to tasks in the run or not.
    pub learned: Vec<LearnedEdge>,
    /// Which of its test files ran when it last ran here, and why.
    pub test_files: LastTestFiles,
}

/// One task of a chain.
pub struct Link {
    /// `package#script`.
    pub label: String,
    /// Why it ran, or would. `None` if its outputs came from the cache, or it only waits for the next in the chain.
    pub cause: Option<Cause>,
    /// Why that run was not cached.
    pub refusal: Option<String>,
}

/// Explains each of the requested tasks, by index.
pub fn why(run: &Run) -> Vec<(usize, Explanation)> {
    let forecasts = forecast(run);
    let requested = run.worktree.graph.tasks.iter().enumerate().filter(|(_, task)| task.requested);
    let learned = LearnedEdges::load(&run.store, run.worktree.workspace.project_name()).0;
    let explain = |index: usize| Explanation {
        forecast: forecasts[index].clone(),
        chain: chain(run, index, &forecasts),
        learned: learned.iter().filter(|edge| edge.later == run.task(index).task.label).cloned().collect(),
        test_files: run.task(index).note(),
    };
    requested.map(|(index, _)| (index, explain(index))).collect()
}

fn chain(run: &Run, start: usize, forecasts: &[Forecast]) -> Vec<Link> {
    let tasks = &run.worktree.graph.tasks;
    let looks_ahead = !matches!(forecasts[start], Forecast::Hit(_));
    let mut pending = VecDeque::from([tasks[start].id.clone()]);
    let mut seen = HashSet::default();
    let mut chain = Vec::new();
    while let Some(id) = pending.pop_front() {
        if !seen.insert(id.clone()) {
            continue;
        }
        let last = run.worktree.checkout.note::<Miss>(&id);
        let refusal = last.as_ref().and_then(|miss| miss.refusal.clone());
        let cause = match run.worktree.index_of(id.as_str()).map(|index| &forecasts[index]).filter(|_| looks_ahead) {
            Some(Forecast::Miss(cause)) => Some(cause.clone()),
            Some(Forecast::Depends(next)) => {
                pending.push_back(tasks[*next].id.clone());
                None
            }
            Some(Forecast::Uncached(reason)) => Some(Cause::Unusable(format!("it always runs: {reason}"))),
            _ => last.filter(|miss| miss.result == run.worktree.owners.record(&id).last).map(|miss| miss.cause),
        };
        if let Some(Cause::Changed(differences)) = &cause {
            pending.extend(differences.iter().filter_map(|difference| difference.maker.clone()));
        }
        chain.push(Link { label: label_of(&id).to_owned(), cause, refusal });
    }
    chain
}
