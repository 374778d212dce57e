//! The command line. The comments here are the help text.

use std::{ffi::OsString, num::NonZeroUsize, path::PathBuf};

use anyhow::Context;
use clap::{
    Args, Parser, Subcommand, ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser},
};
use rage_runner::Sandbox;
use rage_sandbox_user::TracerKind;
use rage_workspace::{CacheValidation, Materialize};
use serde::de::DeserializeOwned;

/// Runs a monorepo's scripts, and caches them by what they really read and wrote
#[derive(Parser)]
#[command(name = "rage", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run scripts across the workspace, each after those that it depends on
    Run(RunArgs),
    /// Run any command in any folder, and cache it
    Exec(ExecArgs),
    /// Show what a command reads, writes, probes and lists
    Trace(TraceArgs),
    /// Inspect and trim the cache, and make signing keys
    Cache(CacheArgs),
    /// Say which tracer is used here, and why not the others
    Doctor(DoctorArgs),
}

#[derive(Args)]
pub struct RunArgs {
    /// Scripts to run: `build` in every package, or `web#build` in one
    #[arg(required = true, value_name = "TASK")]
    pub tasks: Vec<String>,
    /// How many tasks run at once [default: the number of processors]
    #[arg(long, short = 'j', value_name = "N", env = "RAGE_CONCURRENCY")]
    pub concurrency: Option<NonZeroUsize>,
    /// After a failure, go on with the tasks that do not depend on it
    #[arg(long = "continue")]
    pub keep_going: bool,
    /// Reuse a task's latest result if only its dependencies have changed. The result may be stale
    #[arg(long)]
    pub no_strict: bool,
    /// Install dependencies first, if node_modules is missing or behind the lockfile
    #[arg(long)]
    pub install: bool,
    /// When a hit's outputs are written: at once, when a task that runs needs them, that and for the requested leaves,
    /// or never stored at all
    #[arg(long, value_name = "WHEN", env = "RAGE_MATERIALIZE", value_parser = one_of::<Materialize>(&["always", "auto", "final", "never"]))]
    pub materialize: Option<Materialize>,
    #[command(flatten)]
    pub caching: Caching,
    /// Passed to the scripts that were named
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<String>,
}

#[derive(Args)]
pub struct ExecArgs {
    /// Leave the command's earlier outputs in place when it runs, as make expects
    #[arg(long)]
    pub incremental: bool,
    /// Cache the command even if it talks to a server outside itself
    #[arg(long)]
    pub allow_network: bool,
    /// A glob of paths that are neither inputs nor outputs
    #[arg(long, value_name = "GLOB")]
    pub ignore: Vec<String>,
    #[command(flatten)]
    pub caching: Caching,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct TraceArgs {
    /// Print JSON. The command's own output goes to standard error
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub sandbox: SandboxArg,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct CacheArgs {
    #[command(subcommand)]
    pub command: CacheCommand,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
}

#[derive(Subcommand)]
pub enum CacheCommand {
    /// Say where the cache is, and how large
    Status,
    /// List the entries, most recently used first
    Ls,
    /// Check every file against its hash, and remove those that are damaged
    Verify,
    /// Remove every entry
    Clear,
    /// Remove the least recently used entries
    #[command(visible_alias = "trim")]
    Gc {
        /// Keep at most this much, such as 10G [default: RAGE_CACHE_MAX_SIZE, or 10GiB]
        #[arg(long, value_name = "SIZE", value_parser = crate::settings::parse_size)]
        max_size: Option<u64>,
        /// Remove what has not been used for this long, such as 30d
        #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
        max_age: Option<std::time::Duration>,
        /// Only say how much would go
        #[arg(long)]
        dry_run: bool,
    },
    /// Make a key for signing remote entries, and print its public half
    Keygen {
        /// A new file for the secret half
        file: PathBuf,
    },
}

/// A flag that takes the same words as its setting in `rage.json`.
fn one_of<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    words: &'static [&str],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words).try_map(|word| serde_json::from_value(word.into()))
}

#[derive(Args)]
pub struct DoctorArgs {
    #[command(flatten)]
    pub sandbox: SandboxArg,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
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
    /// The cache that the team shares: s3://, gs://, az://, https:// or a folder
    #[arg(long, value_name = "URL", env = "RAGE_CACHE_REMOTE", hide_env_values = true)]
    pub cache_remote: Option<String>,
    /// Upload nothing to the remote cache
    #[arg(long, env = "RAGE_CACHE_REMOTE_READ_ONLY", value_parser = clap::builder::FalseyValueParser::new())]
    pub cache_remote_read_only: bool,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
    #[command(flatten)]
    pub sandbox: SandboxArg,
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
        let dir = given.or_else(|| Some(std::env::home_dir()?.join(".rage/cache")));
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
