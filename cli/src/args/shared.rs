//! The flags that several commands take.

use std::{ffi::OsString, fmt, path::PathBuf, str::FromStr};

use anyhow::Context;
use clap::{Args, ValueEnum};
use rage_runner::Sandbox;
use rage_sandbox_user::TracerKind;
use rage_workspace::{CacheValidation, Concurrency};

use super::{
    turbo::{TurboCacheFlags, TurboFlags},
    words::{Given, NonEmptyVariable, one_of, variable},
};

#[derive(Args)]
pub struct Filters {
    /// Only these packages: web, web... (with its dependencies), ...utils (with its dependents), ./apps/*, !docs, [main]
    #[arg(long, short = 'F', value_name = "SELECTOR", help_heading = "Selection")]
    pub filter: Vec<String>,
}

#[derive(Args)]
pub struct Selection {
    #[command(flatten)]
    pub filters: Filters,
    /// Only the tasks that this branch's changes may affect
    #[arg(long, help_heading = "Selection")]
    pub affected: bool,
    /// The same, for the changes since the branch left REF
    #[arg(long, value_name = "REF", help_heading = "Selection")]
    pub since: Option<String>,
}

#[derive(Args)]
pub struct Sharding {
    /// Only one of several parts of the run, such as 2/5. Jobs that each take one part run every task between them
    #[arg(long, value_name = "N/TOTAL", allow_hyphen_values = true, requires = "tasks", help_heading = "Selection")]
    pub shard: Option<Shard>,
    /// Balance the shards by the times in what --json printed for an earlier run. Every job needs the same files
    #[arg(long, value_name = "FILE", requires = "shard", help_heading = "Selection")]
    pub shard_times: Vec<PathBuf>,
}

/// One of several parts of a run.
#[derive(Clone, Copy)]
pub struct Shard {
    /// From 1.
    pub number: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(a, b)| Some((a.trim().parse().ok()?, b.trim().parse().ok()?)));
        match numbers.ok_or("a shard is two whole numbers, such as 2/5 for the second of five")? {
            (_, 0) => Err("there must be at least one shard".into()),
            (0, count) => Err(format!("shards are counted from 1, so the first is 1/{count}")),
            (number, count) if number > count => Err(format!("the last shard is {count}/{count}")),
            (number, count) => Ok(Self { number, count }),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Running {
    /// How many tasks run at once on this machine, or a share such as 50% [default: the processors that other runs leave free]
    #[arg(long, short = 'j', value_name = "N", env = "RAGE_CONCURRENCY")]
    pub concurrency: Option<Concurrency>,
    /// How tasks' output is shown [default: grouped on GitHub Actions, and else prefixed]
    #[arg(long, value_name = "HOW", env = "RAGE_LOGS")]
    pub logs: Option<Logs>,
    /// After a failure, go on with the tasks that do not depend on it
    #[arg(long = "continue")]
    pub keep_going: bool,
    #[command(flatten)]
    pub turbo: TurboFlags,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Logs {
    /// Each line as it comes, after the task's name
    Prefixed,
    /// Each task's in one piece, when it ends
    Grouped,
    /// Only that of tasks that fail
    #[value(alias = "errors-only")]
    Errors,
}

#[derive(Args)]
#[command(next_help_heading = "Cache")]
pub struct Caching {
    /// Run every task, and store the results
    #[arg(long)]
    pub force: bool,
    /// Neither use nor store results
    #[arg(long)]
    pub no_cache: bool,
    /// When a file is hashed again. `mtime` can be fooled [default: mtime+hash]
    #[arg(long, value_name = "MODE", env = "RAGE_CACHE_VALIDATION", value_parser = one_of::<CacheValidation>(&["mtime+hash", "mtime", "hash"]))]
    pub cache_validation: Option<CacheValidation>,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
    #[command(flatten)]
    pub sandbox: SandboxArg,
    #[command(flatten)]
    pub remote: RemoteArgs,
}

#[derive(Args)]
pub struct RemoteArgs {
    /// The cache that the team shares: s3://, gs://, az://, https:// or a folder
    #[arg(long, value_name = "URL", env = "RAGE_CACHE_REMOTE", hide_env_values = true, value_parser = NonEmptyVariable)]
    pub cache_remote: Option<Given>,
    /// Upload nothing to the remote cache
    #[arg(long, alias = "remote-cache-read-only", env = "RAGE_CACHE_REMOTE_READ_ONLY", value_parser = clap::builder::FalseyValueParser::new())]
    pub cache_remote_read_only: bool,
    #[command(flatten)]
    pub turbo: TurboCacheFlags,
}

#[derive(Args)]
pub struct CacheDirArg {
    /// Where the cache is [default: ~/.rage/cache]
    #[arg(long, value_name = "DIR", env = "RAGE_CACHE_DIR", global = true)]
    cache_dir: Option<OsString>,
}

impl CacheDirArg {
    pub fn get(&self) -> anyhow::Result<PathBuf> {
        let given = self.cache_dir.as_ref().filter(|dir| !dir.is_empty()).map(PathBuf::from);
        let dir = given
            .or_else(|| variable("TURBO_CACHE_DIR").map(PathBuf::from))
            .or_else(|| Some(std::env::home_dir()?.join(".rage/cache")));
        Ok(std::path::absolute(dir.context("there is no home folder to keep the cache in; set RAGE_CACHE_DIR")?)?)
    }
}

#[derive(Args)]
pub struct SandboxArg {
    /// How tasks are watched
    #[arg(long, value_name = "TRACER", env = "RAGE_SANDBOX", default_value = "auto")]
    sandbox: SandboxName,
}

#[derive(Clone, Copy, ValueEnum)]
enum SandboxName {
    /// The best that works here
    Auto,
    /// Tracepoints in the Linux kernel; needs privilege
    Ebpf,
    /// Linux's seccomp; needs none
    Seccomp,
    /// A library inserted into each process, for macOS
    Interpose,
    /// No tracer, so nothing is cached
    None,
}

impl SandboxArg {
    pub fn get(&self) -> Sandbox {
        match self.sandbox {
            SandboxName::Auto => Sandbox::Auto,
            SandboxName::Ebpf => Sandbox::Only(TracerKind::Ebpf),
            SandboxName::Seccomp => Sandbox::Only(TracerKind::Seccomp),
            SandboxName::Interpose => Sandbox::Only(TracerKind::Interpose),
            SandboxName::None => Sandbox::None,
        }
    }
}

pub fn parse_size(text: &str) -> Result<u64, String> {
    text.parse::<bytesize::ByteSize>()
        .map(|size| size.0)
        .map_err(|_| format!("`{text}` is not a size such as 500M or 10G"))
}
