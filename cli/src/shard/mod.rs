//! `rage run --shard`: which of a run's tasks one of several jobs takes.

mod split;
mod times;

use std::collections::{BTreeSet, HashMap};

use anyhow::Result;
use rage_cache::Digest;
use rage_graph::{Graph, Task};
use rage_runner::{Reporter, Spread, may_spread_test_files};
use rage_workspace::Workspace;

use crate::{
    args::{Shard, Sharding},
    terminal::style::counted,
};
use split::Work;
use times::Times;

/// The part of a run that a shard takes. Every job must find the same `whole`, so no cache may have had a say in it.
/// `wanted` is what this job would run without `--shard`, which `--affected` may have made less.
pub fn take(
    workspace: &Workspace,
    whole: &Graph,
    wanted: Graph,
    shard: Shard,
    args: &Sharding,
    reporter: &dyn Reporter,
) -> Result<(Graph, Spread)> {
    let times = Times::read(&args.shard_times)?;
    let is_known = whole.tasks.is_empty() || whole.tasks.iter().any(|task| times.knows(&task.label));
    if !args.shard_times.is_empty() && !is_known {
        reporter.warning("--shard-times has a time for none of these tasks, so all count as equally long");
    }
    let may_spread = |task: &Task| !times.whole.contains(&task.label) && may_spread_test_files(workspace, task);
    let (owners, spread) = owners(whole, &times, shard.count, may_spread);
    let by_name = |label: &str| (Digest::of(label.as_bytes()).to_u64() % shard.count as u64) as usize;
    let owner = |label: &str| owners.get(label).copied().unwrap_or_else(|| by_name(label));
    let is_own = |task: &Task| spread.contains(&task.label) || owner(&task.label) + 1 == shard.number;
    let is_own: Vec<bool> = wanted.tasks.iter().map(is_own).collect();
    let (total, own) = (wanted.tasks.len(), wanted.narrowed(&is_own));
    reporter.note(&match own.tasks.len() {
        0 => format!("shard {shard} is empty, so it has nothing to run"),
        count => format!("shard {shard} has {count} of {}", counted(total, "task")),
    });
    Ok((own, Spread { tasks: spread, shard: shard.number - 1, count: shard.count }))
}

/// The shard that answers for each task, from 0. A task that others need goes to a shard that runs it anyway.
///
/// Also gives the tasks whose test files are spread over all shards: those that take longer than a fair share.
fn owners<'a>(
    graph: &'a Graph,
    times: &Times,
    count: usize,
    may_spread: impl Fn(&Task) -> bool,
) -> (HashMap<&'a str, usize>, Vec<String>) {
    let needed: BTreeSet<usize> =
        graph.tasks.iter().flat_map(|task| task.needs.iter().chain(&task.companions)).copied().collect();
    let mut requested: Vec<usize> = (0..graph.tasks.len()).filter(|task| graph.tasks[*task].requested).collect();
    // Two tasks that each bring the other along are both needed, and the first of them then starts a job.
    requested.sort_by_key(|task| (needed.contains(task), &graph.tasks[*task].label));
    let mut is_in_job = vec![false; graph.tasks.len()];
    let mut work = Work { weights: times.of(graph.tasks.iter().map(|task| task.label.as_str())), jobs: Vec::new() };
    // A task such as `release` must not run in two shards, so all that need it make one job.
    let is_deed = |task: &usize| graph.tasks[*task].is_named && graph.tasks[*task].is_action();
    let (total, ends) = (work.weights.iter().sum::<u64>(), requested.iter().filter(|it| !needed.contains(it)).count());
    let is_spread = |task: &usize| {
        let is_large = ends < count || work.weights[*task] > total / count as u64;
        let may_repeat = || !needed.contains(task) && !graph.with_needs([*task]).iter().any(is_deed);
        count > 1 && is_large && may_repeat() && may_spread(&graph.tasks[*task])
    };
    let spread: Vec<usize> = requested.iter().copied().filter(is_spread).collect();
    // Every shard runs what these tasks need, so that work weighs on no shard more than on another.
    for task in graph.with_needs(spread.iter().copied()) {
        (is_in_job[task], work.weights[task]) = (true, 1);
    }
    for task in requested {
        if !is_in_job[task] {
            let mut tasks = Vec::from_iter(graph.with_needs([task]));
            let deeds: Vec<usize> = tasks.iter().copied().filter(is_deed).collect();
            tasks.extend(work.jobs.extract_if(.., |job| deeds.iter().any(|deed| job.contains(deed))).flatten());
            tasks.sort_unstable();
            tasks.dedup();
            tasks.iter().for_each(|task| is_in_job[*task] = true);
            work.jobs.push(tasks);
        }
    }
    let mut owners = HashMap::new();
    for (tasks, shard) in work.jobs.iter().zip(work.split(count)) {
        for task in tasks {
            owners.entry(graph.tasks[*task].label.as_str()).or_insert(shard);
        }
    }
    (owners, spread.into_iter().map(|task| graph.tasks[task].label.clone()).collect())
}
