//! A run's options: from flags, or else variables, or else `rage.json`.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rage_cache::Validation;
use rage_runner::Options;
use rage_workspace::{CacheValidation, Config, Workspace};

use crate::args::{Caching, parse_size};

/// The plugins that are compiled in.
pub type Plugins = Vec<rage_engine::policy::Plugin>;

const DEFAULT_MAX_SIZE: u64 = 10 << 30;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn max_size() -> Result<u64> {
    variable("RAGE_CACHE_MAX_SIZE")
        .map_or(Ok(DEFAULT_MAX_SIZE), |text| parse_size(&text).map_err(|error| anyhow!("RAGE_CACHE_MAX_SIZE: {error}")))
}

pub fn options(workspace: &Workspace, caching: &Caching, plugins: Plugins) -> Result<Options> {
    let remote = remote(workspace, caching)?;
    let validation = match caching.cache_validation.unwrap_or(workspace.config.cache_validation) {
        // A wrong hash here would be served to the whole team.
        _ if remote.is_some() => Validation::Hash,
        CacheValidation::MtimeAndHash => Validation::MtimeAndHash,
        CacheValidation::Mtime => Validation::Mtime,
        CacheValidation::Hash => Validation::Hash,
    };
    Ok(Options { validation, remote, ..without_config(caching, plugins)? })
}

/// A worker's checkouts are rage's own, and the caller checks each result, so files are not hashed in every run.
pub fn for_worker(caching: &Caching, plugins: Plugins) -> Result<Options> {
    Ok(Options { remote: Some(access()?), ..without_config(caching, plugins)? })
}

fn without_config(caching: &Caching, plugins: Plugins) -> Result<Options> {
    Ok(Options {
        concurrency: std::thread::available_parallelism().map_or(1, usize::from),
        keep_going: false,
        force: caching.force,
        no_cache: caching.no_cache,
        non_strict: false,
        sandbox: caching.sandbox.get(),
        cache_dir: caching.cache_dir.get()?,
        max_size: max_size()?,
        materialize: None,
        validation: Validation::default(),
        remote: None,
        variables: None,
        plugins,
    })
}

fn remote(workspace: &Workspace, caching: &Caching) -> Result<Option<rage_remote::Settings>> {
    let config = &workspace.config;
    let given = caching.cache_remote.clone().map(|location| (location, ".".as_ref()));
    let location = given.or_else(|| Some((config.cache_remote.clone()?, workspace.root.as_path())));
    let Some((mut location, base)) = location.filter(|(location, _)| !location.is_empty()) else { return Ok(None) };
    if !location.contains("://") {
        location = std::path::absolute(base.join(location))?.to_string_lossy().into_owned();
    }
    let trusted = match variable("RAGE_TRUST_SCOPE") {
        Some(keys) => Some(
            keys.split(',')
                .map(str::parse)
                .collect::<Result<_, String>>()
                .map_err(|cause| anyhow!("RAGE_TRUST_SCOPE: {cause}"))?,
        ),
        None => config
            .trust_scope
            .as_ref()
            .map(|keys| {
                keys.iter()
                    .map(|key| {
                        key.parse()
                            .map_err(|cause| rage_workspace::blame(&workspace.root.join(Config::FILE), key, cause))
                    })
                    .collect()
            })
            .transpose()?,
    };
    let read_only = caching.cache_remote_read_only || config.cache_remote_read_only;
    Ok(Some(rage_remote::Settings { location, trusted, read_only, ..access()? }))
}

/// What the environment says of any remote.
fn access() -> Result<rage_remote::Settings> {
    let timeout = variable("RAGE_CACHE_REMOTE_TIMEOUT").map(|text| humantime::parse_duration(&text)).transpose();
    Ok(rage_remote::Settings {
        read_only: false,
        token: variable("RAGE_CACHE_TOKEN").or_else(|| variable("TURBO_TOKEN")),
        signing_key: variable("RAGE_SIGNING_KEY")
            .map(|key| key.parse())
            .transpose()
            .map_err(|cause| anyhow!("RAGE_SIGNING_KEY: {cause}"))?,
        timeout: timeout.context("RAGE_CACHE_REMOTE_TIMEOUT")?.unwrap_or(DEFAULT_TIMEOUT),
        location: String::new(),
        trusted: None,
    })
}
