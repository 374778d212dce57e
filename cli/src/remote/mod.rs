//! Which remote cache a run uses, and how it is reached.

mod trunk;
mod turbo;

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, anyhow};
use rage_remote::{PublicKey, Settings};
use rage_runner::Reporter;
use rage_workspace::{Config, Workspace};

use crate::{
    args::{RemoteArgs, switch, variable},
    terminal::Terminal,
};
use turbo::Turbo;

/// rage's own settings name the remote, or else Turborepo's.
pub fn settings(workspace: &Workspace, args: &RemoteArgs) -> Result<Option<Settings>> {
    let config = &workspace.config;
    let [_, access] = args.turbo.access()?;
    let turbo = Turbo::find(workspace, &args.turbo);
    let own = match &args.cache_remote {
        // An empty variable hides the remote of rage.json, but not Turborepo's.
        Some(given) => given.clone().map(|location| (location, ".".as_ref())),
        None => config.cache_remote.clone().map(|location| (location, workspace.root.as_path())),
    };
    let mut settings = credentials(args)?;
    let is_turbos = own.is_none();
    settings.location = match own {
        _ if !(access.reads || access.writes) => return Ok(None),
        Some((location, _)) if location.is_empty() => return Ok(None),
        Some((location, base)) if !location.contains("://") => {
            std::path::absolute(base.join(location))?.to_string_lossy().into_owned()
        }
        Some((location, _)) => turbo.with_team(location),
        None => {
            let Some((location, token)) = turbo.server(settings.token) else { return Ok(None) };
            if token.has_expired {
                let cause = "the `turbo login` has expired; run `turbo login` again, or set TURBO_TOKEN";
                Terminal::default().warning(&format!("going on without the remote cache: {cause}"));
                return Ok(None);
            }
            if token.is_login {
                settings.token_advice = "the `turbo login` may have expired; run `turbo login` again";
            }
            settings.token = Some(token.text);
            location
        }
    };
    settings.trusted = trust_scope(workspace)?;
    if is_turbos && settings.trusted.is_none() && turbo.wants_signatures() {
        let Some(key) = turbo::signing_key() else {
            let cause = "turbo.json asks for signatures, and TURBO_REMOTE_CACHE_SIGNATURE_KEY is not set";
            Terminal::default().warning(&format!("going on without the remote cache: {cause}"));
            return Ok(None);
        };
        (settings.trusted, settings.signing_key) = (Some(vec![key.public()]), Some(key));
    }
    settings.timeout = timeout(args)?.or(turbo.timeout()).unwrap_or(settings.timeout);
    settings.project = workspace.project_name().to_owned();
    let root = workspace.root.clone();
    settings.is_trunk = Arc::new(move || trunk::is_trunk(&root));
    settings.write_only = !access.reads || crate::args::strict_switch("RAGE_CACHE_REMOTE_WRITE_ONLY")?;
    settings.read_only = args.cache_remote_read_only
        || config.cache_remote_read_only
        || !access.writes
        || switch("TURBO_REMOTE_CACHE_READ_ONLY") == Some(true);
    Ok(Some(settings))
}

fn trust_scope(workspace: &Workspace) -> Result<Option<Vec<PublicKey>>> {
    let config = &workspace.config;
    Ok(match variable("RAGE_TRUST_SCOPE") {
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
    })
}

fn timeout(args: &RemoteArgs) -> Result<Option<Duration>> {
    let own = variable("RAGE_CACHE_REMOTE_TIMEOUT").map(|text| humantime::parse_duration(&text)).transpose();
    let of_turbo = variable("TURBO_REMOTE_CACHE_TIMEOUT").map(|text| text.parse()).transpose();
    Ok(args
        .turbo
        .remote_cache_timeout
        .map(turbo::seconds)
        .or(own.context("RAGE_CACHE_REMOTE_TIMEOUT")?)
        .or(of_turbo.context("TURBO_REMOTE_CACHE_TIMEOUT")?.map(turbo::seconds)))
}

/// What flags and the environment say of any remote.
pub fn credentials(args: &RemoteArgs) -> Result<Settings> {
    let signing_key = variable("RAGE_SIGNING_KEY").map(|key| key.parse()).transpose();
    let given = args.turbo.token.clone().filter(|token| !token.is_empty());
    let patience = variable("RAGE_CACHE_REMOTE_PATIENCE").map(|text| humantime::parse_duration(&text)).transpose();
    let usual = Settings::default();
    Ok(Settings {
        token: given.or_else(|| ["RAGE_CACHE_TOKEN", "TURBO_TOKEN"].into_iter().find_map(variable)),
        signing_key: signing_key.map_err(|cause| anyhow!("RAGE_SIGNING_KEY: {cause}"))?,
        timeout: timeout(args)?.unwrap_or(usual.timeout),
        patience: patience.context("RAGE_CACHE_REMOTE_PATIENCE")?.unwrap_or(usual.patience),
        ..usual
    })
}
