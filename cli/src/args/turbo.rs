//! Turborepo's flags and variables. The comments here are the help text.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::{Args, ValueEnum};
use rage_workspace::{OutputLogs, Ui};

use super::words::{one_of, switch, variable};

/// A variable that takes the same words as a flag.
fn choice<T: ValueEnum>(name: &str) -> Result<Option<T>> {
    variable(name).map(|value| T::from_str(&value, true).map_err(|error| anyhow!("{name}: {error}"))).transpose()
}

#[derive(Args, Default)]
#[command(next_help_heading = "As in Turborepo")]
pub struct TurboFlags {
    /// Run only the named tasks, and none that they depend on
    #[arg(long, hide_short_help = true)]
    pub only: bool,
    /// Start each task as soon as those before it are done, however many run
    #[arg(long, hide_short_help = true)]
    pub parallel: bool,
    /// What goes on after a failure. Also --continue=WHAT
    #[arg(long, value_name = "WHAT", hide_short_help = true)]
    pub continue_with: Option<Continue>,
    /// Which of the tasks' output is shown
    #[arg(long, value_name = "WHICH", hide_short_help = true,
        value_parser = one_of::<OutputLogs>(&["full", "hash-only", "new-only", "errors-only", "none"]))]
    pub output_logs: Option<OutputLogs>,
    /// Whether each task's output comes in one piece
    #[arg(long, value_name = "ORDER", hide_short_help = true)]
    log_order: Option<LogOrder>,
    /// Whether each line starts with its task's name
    #[arg(long, value_name = "PREFIX", hide_short_help = true, value_parser = ["auto", "task", "none"])]
    pub log_prefix: Option<String>,
    /// Whether tasks get every variable
    #[arg(long, value_name = "MODE", hide_short_help = true)]
    env_mode: Option<EnvMode>,
    /// Write the run's JSON summary to .turbo/runs
    #[arg(long, hide_short_help = true)]
    summarize: bool,
    /// Print the graph, or write it to a .dot or .mermaid file, and run nothing
    #[arg(long, value_name = "FILE", hide_short_help = true, num_args = 0..=1, require_equals = true)]
    pub graph: Option<Option<PathBuf>>,
    #[command(flatten)]
    global: TurboGlobalFlags,
}

// The flags that Turborepo takes with every command.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "As in Turborepo")]
pub struct TurboGlobalFlags {
    /// The turbo.json to use in place of the root's
    #[arg(long, value_name = "FILE", hide_short_help = true)]
    root_turbo_json: Option<PathBuf>,
    /// How a run is shown on a terminal [default: tui with two or more persistent tasks]
    #[arg(long, value_name = "HOW", value_parser = one_of::<Ui>(&["stream", "tui"]))]
    ui: Option<Ui>,
}

impl TurboGlobalFlags {
    pub fn as_flags(&self) -> TurboFlags {
        TurboFlags { global: self.clone(), ..TurboFlags::default() }
    }
}

#[derive(Args, Default)]
#[command(next_help_heading = "As in Turborepo")]
pub struct TurboCacheFlags {
    /// Which caches are read and written, such as local:rw,remote:r
    #[arg(long, value_name = "ACCESS", hide_short_help = true)]
    cache: Option<String>,
    /// The address of a Turborepo cache server
    #[arg(long, value_name = "URL", hide_short_help = true)]
    pub api: Option<String>,
    /// The team at that server
    #[arg(long, hide_short_help = true)]
    pub team: Option<String>,
    /// The token for that server
    #[arg(long, hide_short_help = true)]
    pub token: Option<String>,
    /// How long the remote cache may stay silent
    #[arg(long, value_name = "SECONDS", hide_short_help = true)]
    pub remote_cache_timeout: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Continue {
    Never,
    DependenciesSuccessful,
    Always,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogOrder {
    #[value(alias = "default")]
    Auto,
    Stream,
    Grouped,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum EnvMode {
    Strict,
    Loose,
}

impl TurboFlags {
    pub fn log_order(&self) -> Result<Option<LogOrder>> {
        self.log_order.map_or_else(|| choice("TURBO_LOG_ORDER"), |order| Ok(Some(order)))
    }

    pub fn env_mode(&self) -> Result<Option<EnvMode>> {
        self.env_mode.map_or_else(|| choice("TURBO_ENV_MODE"), |mode| Ok(Some(mode)))
    }

    pub fn summarizes(&self) -> bool {
        self.summarize || switch("TURBO_RUN_SUMMARY") == Some(true)
    }

    pub fn root_turbo_json(&self) -> Option<PathBuf> {
        self.global.root_turbo_json.clone().or_else(|| variable("TURBO_ROOT_TURBO_JSON").map(PathBuf::from))
    }

    pub fn ui(&self) -> Option<Ui> {
        let is_on = variable("TURBO_UI").map(|value| matches!(value.as_str(), "1" | "true" | "tui"));
        self.global.ui.or(is_on.map(|is_on| if is_on { Ui::Tui } else { Ui::Stream }))
    }
}

/// Whether a cache is read, and whether it is written.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Access {
    pub reads: bool,
    pub writes: bool,
}

impl TurboCacheFlags {
    /// For the local cache and the remote one.
    pub fn access(&self) -> Result<[Access; 2]> {
        let Some(text) = self.cache.clone().or_else(|| variable("TURBO_CACHE")) else {
            return Ok([Access { reads: true, writes: true }; 2]);
        };
        let mut both = [Access::default(); 2];
        for part in text.split(',').map(str::trim).filter(|part| !part.is_empty()) {
            let (source, letters) =
                part.split_once(':').filter(|(_, it)| matches!(*it, "" | "r" | "w" | "rw" | "wr")).unwrap_or_default();
            let at = ["local", "remote"].iter().position(|name| *name == source);
            let at = at
                .ok_or_else(|| anyhow!("`{part}` in --cache or TURBO_CACHE is not of the form local:rw or remote:r"))?;
            both[at] = Access { reads: letters.contains('r'), writes: letters.contains('w') };
        }
        Ok(both)
    }
}
