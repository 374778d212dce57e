//! A run's options: from flags, or else variables, or else `rage.json`.

use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use clap::{Args, FromArgMatches};
use rage_cache::Validation;
use rage_graph::{Graph, Request};
use rage_runner::{OnFailure, Options, Reporter, Sandbox};
use rage_workspace::{CacheValidation, Concurrency, Workspace};

use crate::{
    args::{Attempts, CacheDirArg, Caching, Running, parse_size, switch, turbo::Continue, variable},
    remote,
    terminal::Terminal,
};

/// The plugins that are compiled in.
pub type Plugins = Vec<rage_engine::policy::Plugin>;

const DEFAULT_MAX_SIZE: u64 = 10 << 30;
const DEFAULT_SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(60);
/// How many tasks `--parallel` runs at once. Each takes a thread and a few descriptors.
const UNLIMITED: usize = 200;

pub fn max_size() -> Result<u64> {
    let given =
        ["RAGE_CACHE_MAX_SIZE", "TURBO_CACHE_MAX_SIZE"].into_iter().find_map(|name| Some((name, variable(name)?)));
    // To Turborepo, 0 is no limit.
    let given = given.filter(|(name, text)| !(name.starts_with("TURBO") && text == "0"));
    given.map_or(Ok(DEFAULT_MAX_SIZE), |(name, text)| parse_size(&text).map_err(|error| anyhow!("{name}: {error}")))
}

fn memory() -> Result<Option<u64>> {
    let Some(text) = variable("RAGE_MEMORY") else { return Ok(None) };
    match parse_size(text.trim()).map_err(|error| anyhow!("RAGE_MEMORY: {error}"))? {
        // A bare 4096 is more likely meant as megabytes, as Node's flags take it, than as bytes.
        ..1_000_000 => bail!("RAGE_MEMORY: `{text}` is less than a megabyte; give a size such as 500M or 8G"),
        bytes => Ok(Some(bytes)),
    }
}

/// At a terminal there is no limit unless one is set, as a second Ctrl-C kills.
fn shutdown_timeout() -> Result<Option<Duration>> {
    let given = variable("RAGE_SHUTDOWN_TIMEOUT").map(|text| humantime::parse_duration(&text)).transpose();
    Ok(given
        .context("RAGE_SHUTDOWN_TIMEOUT")?
        .or((!rage_system::terminal::has_keyboard()).then_some(DEFAULT_SHUTDOWN_TIMEOUT)))
}

pub fn options(workspace: &Workspace, caching: &Caching, plugins: Plugins) -> Result<Options> {
    let remote = remote::settings(workspace, &caching.remote)?;
    let validation = match caching.cache_validation.unwrap_or(workspace.config.cache_validation) {
        CacheValidation::Mtime if remote.is_some() => Validation::MtimeAndHash,
        CacheValidation::MtimeAndHash => Validation::MtimeAndHash,
        CacheValidation::Mtime => Validation::Mtime,
        CacheValidation::Hash => Validation::Hash,
    };
    Ok(Options { validation, remote, rehash_to_share: true, ..without_config(caching, plugins)? })
}

/// The same for a command that has no flags about the cache, so that only variables and `rage.json` set them.
pub fn ambient_options(workspace: &Workspace, plugins: &Plugins) -> Result<Options> {
    let no_flags = Caching::augment_args(clap::Command::new("rage")).try_get_matches_from(["rage"])?;
    options(workspace, &Caching::from_arg_matches(&no_flags)?, plugins.clone())
}

/// The same for `run` and `watch`.
pub fn run_options(workspace: &Workspace, running: &Running, caching: &Caching, plugins: Plugins) -> Result<Options> {
    let options = options(workspace, caching, plugins)?;
    let of_turbo = variable("TURBO_CONCURRENCY").map(|text| text.parse::<Concurrency>()).transpose();
    let given = running
        .concurrency
        .or(of_turbo.map_err(|cause| anyhow!("TURBO_CONCURRENCY: {cause}"))?)
        .or(workspace.config.concurrency);
    Ok(Options {
        concurrency: if running.turbo.parallel {
            UNLIMITED
        } else {
            given.map_or(options.concurrency, |it| it.on(options.concurrency))
        },
        is_concurrency_given: running.turbo.parallel || given.is_some(),
        on_failure: match running.turbo.continue_with {
            Some(Continue::Always) => OnFailure::RunAll,
            Some(Continue::DependenciesSuccessful) => OnFailure::SkipDependents,
            None if running.keep_going => OnFailure::SkipDependents,
            None | Some(Continue::Never) => OnFailure::Stop,
        },
        ..options
    })
}

pub fn request<'a>(names: &'a [String], arguments: &'a [String], running: &Running) -> Request<'a> {
    Request { names, arguments, only: running.turbo.only, scope: None }
}

/// Gives every task the settings that flags override.
pub fn override_tasks(graph: &mut Graph, running: &Running, attempts: &Attempts) {
    for task in &mut graph.tasks {
        task.settings.output_logs = running.turbo.output_logs.or(task.settings.output_logs);
        task.settings.timeout = attempts.timeout.or(task.settings.timeout);
        task.settings.retries = attempts.retries.or(task.settings.retries);
    }
}

/// A worker's checkouts are rage's own, and the caller checks each result, so files are not hashed in every run.
pub fn for_worker(caching: &Caching, plugins: Plugins) -> Result<Options> {
    Ok(Options { remote: Some(remote::credentials(&caching.remote)?), ..without_config(caching, plugins)? })
}

fn without_config(caching: &Caching, plugins: Plugins) -> Result<Options> {
    let [local, remote] = caching.remote.turbo.access()?;
    let (reads, writes) = (local.reads || remote.reads, local.writes || remote.writes);
    if (reads && !local.reads) || ((reads || writes) && !local.writes) {
        Terminal::default().note("every result passes through the local cache, whatever --cache says of it");
    }
    Ok(Options {
        force: caching.force || switch("TURBO_FORCE") == Some(true) || !reads,
        no_cache: caching.no_cache || !(reads || writes),
        sandbox: caching.sandbox.get(),
        ..plain_options(&caching.cache_dir, plugins)?
    })
}

/// For a command that has no flags about running.
pub fn plain_options(cache_dir: &CacheDirArg, plugins: Plugins) -> Result<Options> {
    Ok(Options {
        concurrency: std::thread::available_parallelism().map_or(1, usize::from),
        is_concurrency_given: false,
        memory: memory()?,
        on_failure: OnFailure::Stop,
        shutdown_timeout: shutdown_timeout()?,
        force: false,
        no_cache: false,
        non_strict: false,
        sandbox: Sandbox::Auto,
        cache_dir: cache_dir.get()?,
        max_size: max_size()?,
        materialize: None,
        validation: Validation::default(),
        remote: None,
        rehash_to_share: false,
        variables: None,
        spread: None,
        plugins,
    })
}
