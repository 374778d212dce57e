//! Which remote cache a run uses, and how it is reached.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rage_workspace::{Config, Workspace};

use crate::args::{Caching, variable};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

pub fn settings(workspace: &Workspace, caching: &Caching) -> Result<Option<rage_remote::Settings>> {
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
    Ok(Some(rage_remote::Settings { location, trusted, read_only, ..credentials(caching)? }))
}

/// What the environment says of any remote.
pub fn credentials(_: &Caching) -> Result<rage_remote::Settings> {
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
