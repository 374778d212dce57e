//! What a task costs on a Ray cluster, and a model of a large build on one.

use std::{cmp::Reverse, collections::BinaryHeap, path::Path};

use anyhow::{Context, Result, ensure};
use rage_cache::{Checkout as State, Store};
use serde_json::Value;

use super::{generate::dependencies, tools::Checkout};
use crate::shell::{output, root};

fn median(mut values: Vec<u64>) -> u64 {
    values.sort_unstable();
    values[values.len() / 2]
}

/// The milliseconds that a warm worker adds to a task. The tasks form a chain, so that none of the cost is hidden.
pub fn overhead(checkout: &Checkout, count: usize) -> Result<u64> {
    let scratch = tempfile::tempdir()?;
    let python = root().join("target/tmp/ray/venv/bin/python");
    ensure!(python.exists(), "run `cargo xtask slow-tests cluster` first: it installs Ray");
    fs_err::os::unix::fs::symlink(&checkout.bench.rage, scratch.path().join("rage"))?;
    let store = output(checkout.bench.pnpm(&checkout.dir).args(["store", "path"]))?;
    let mut command = checkout.command(Path::new("unshare"));
    command.args([
        "--net",
        "--pid",
        "--fork",
        "--kill-child",
        "--mount-proc",
        "sh",
        "-c",
        include_str!("cluster.sh"),
        "sh",
    ]);
    command.arg(scratch.path()).arg(format!("p{}", count - 1)).args(Path::new(&store).parent());
    command.env("PATH", format!("{}:{}:/usr/sbin", scratch.path().display(), checkout.bench.path()));
    let printed = output(command.env("RAGE_PYTHON", python))?;
    let runs = serde_json::Deserializer::from_str(&printed).into_iter().collect::<Result<Vec<Value>, _>>()?;
    let durations = |is_remote: bool| {
        let warm = runs.iter().skip(2 + usize::from(!is_remote)).step_by(2);
        let duration = |task: &Value| {
            ensure!(task["worker"].is_string() == is_remote && task["status"] == "rebuilt", "unexpected: {task}");
            task["durationMs"].as_u64().context("a task has no duration")
        };
        let chains = warm.map(|run| run["tasks"].as_array().into_iter().flatten().map(duration).collect());
        let chains: Vec<Vec<u64>> = chains.collect::<Result<_>>()?;
        let later = chains.iter().flat_map(|chain| &chain[1..]).copied().collect();
        anyhow::Ok([median(chains.iter().map(|chain| chain[0]).collect()), median(later)])
    };
    let ([first_there, there], [first_here, here]) = (durations(true)?, durations(false)?);
    let each = there.saturating_sub(here);
    let once = first_there.saturating_sub(first_here);
    println!(
        "| A task on a warm Ray worker | {count} | {there} ms there<br>{here} ms here | +{each} ms a task; +{once} ms for a run's first |"
    );
    output(&mut checkout.build()?)?;
    Ok(each)
}

/// When the last task ends, if each of `workers` takes the next task that is ready.
fn makespan(durations: &[u64], workers: usize) -> u64 {
    let mut free: BinaryHeap<Reverse<u64>> = std::iter::repeat_n(Reverse(0), workers).collect();
    let mut ends: Vec<u64> = Vec::new();
    for (index, duration) in durations.iter().enumerate() {
        let Reverse(idle) = free.pop().unwrap_or_default();
        ends.push(dependencies(index).iter().map(|need| ends[*need]).fold(idle, u64::max) + duration);
        free.push(Reverse(ends[index]));
    }
    ends.into_iter().max().unwrap_or(0)
}

pub fn model(checkout: &Checkout, count: usize, overhead: u64) -> Result<()> {
    let state = State::new(&Store::new(&checkout.cache), &checkout.dir)?;
    let recorded: Vec<u64> = (0..count).map(|index| state.record(&format!("p{index}#build")).milliseconds).collect();
    let remote: Vec<u64> = recorded.iter().map(|duration| duration + overhead).collect();
    let alone = makespan(&recorded, std::thread::available_parallelism()?.get());
    for workers in [8, 64] {
        let took = makespan(&remote, workers);
        let task = median(recorded.clone());
        println!(
            "| Model, not run: {workers} workers | {count} | {:.1} s, against {:.1} s here<br>tasks of {task} ms | {:.1}x |",
            took as f64 / 1e3,
            alone as f64 / 1e3,
            alone as f64 / took as f64
        );
    }
    Ok(())
}
