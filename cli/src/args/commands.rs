//! The commands and their flags. The comments here are the help text.

use std::{ffi::OsString, path::PathBuf};

use clap::{Args, Parser, Subcommand, ValueEnum};
use rage_workspace::{Materialize, Timeout};

use super::{
    shared::{CacheDirArg, Caching, Filters, RemoteArgs, Running, SandboxArg, Selection, Sharding, parse_size},
    turbo::TurboGlobalFlags,
    words::one_of,
};

/// Runs a monorepo's scripts, and caches them by what they really read and wrote
#[derive(Parser)]
#[command(name = "rage", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run scripts across the workspace, each after those that it depends on. The word `run` may be left out
    Run(Box<RunArgs>),
    /// Run scripts, and again whenever a file that one of them uses changes
    Watch(Box<WatchArgs>),
    /// List the packages
    Ls(LsArgs),
    /// Copy the part of the workspace that some packages need, as for a container image
    Prune(PruneArgs),
    /// Print a task's log from the last run, or the logs of the tasks that failed
    Logs(LogsArgs),
    /// Say why a task missed or would miss, or which tasks use a file
    Why(WhyArgs),
    /// Find out which tasks would hit in CI and for a colleague, and what to change for the others
    Check(CheckArgs),
    /// List where turbo.json or nx.json would give a stale result
    Audit(AuditArgs),
    /// Write a rage.json from turbo.json or nx.json
    Init,
    /// Print the graph of tasks or packages
    Graph(GraphArgs),
    /// Write the last run as one HTML page
    Report(ReportArgs),
    /// List the files that hits have replaced and no task had made, or bring some back
    Recover(RecoverArgs),
    /// Run any command in any folder, and cache it
    Exec(ExecArgs),
    /// Show what a command reads, writes, probes and lists
    Trace(TraceArgs),
    /// Inspect and trim the cache, and make signing keys
    Cache(CacheArgs),
    /// Say which tracer is used here, and why not the others
    Doctor(DoctorArgs),
    /// Print shell completions, the manual page or the config's schema
    Generate {
        /// What to print
        what: Generated,
    },
    /// What a cluster's node runs for each task
    #[command(hide = true)]
    Worker(WorkerArgs),
}

#[derive(Args)]
pub struct RunArgs {
    /// Scripts to run: `build` in every package, or `web#build` in one [default: list them]
    #[arg(value_name = "TASK")]
    pub tasks: Vec<String>,
    /// Run the tasks that failed in the last run again, with the same arguments
    #[arg(long, conflicts_with_all = ["tasks", "filter", "affected", "since"])]
    pub failed: bool,
    /// Say which tasks would hit, and run nothing
    #[arg(long, alias = "dry", value_name = "FORMAT", num_args = 0..=1, require_equals = true, default_missing_value = "text")]
    pub dry_run: Option<DryRun>,
    /// Run the tasks that would hit in a scratch copy, and name each output that differs from the cached one
    #[arg(long, conflicts_with_all = ["dry_run", "json", "force", "no_cache", "interactive"])]
    pub verify: bool,
    /// Print the run's summary as JSON. Tasks' output goes to standard error
    #[arg(long)]
    pub json: bool,
    /// Write the run as a Chrome trace
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "rage-profile.json")]
    pub profile: Option<PathBuf>,
    /// Give the named tasks the terminal and standard input, one at a time. They are not cached
    #[arg(long, short, conflicts_with = "json")]
    pub interactive: bool,
    /// Where tasks that miss are run: local, or a Ray cluster as ray://HOST:PORT
    #[arg(long, value_name = "WHERE", env = "RAGE_EXECUTOR", default_value = "local")]
    pub executor: String,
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
    /// Passed to the scripts that were named
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<String>,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub sharding: Sharding,
    #[command(flatten)]
    pub running: Running,
    #[command(flatten)]
    pub attempts: Attempts,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Attempts {
    /// End and fail a task that runs longer than this, such as 90s or 10m. `none` lifts the config's limits
    #[arg(long, value_name = "TIME")]
    pub timeout: Option<Timeout>,
    /// Run a task that fails up to this many more times
    #[arg(long, value_name = "N")]
    pub retries: Option<u8>,
}

#[derive(Args)]
pub struct LogsArgs {
    /// Tasks such as `web#build`, or `build` in every package [default: those that failed]
    #[arg(value_name = "TASK")]
    pub tasks: Vec<String>,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
}

#[derive(Args)]
pub struct ExecArgs {
    /// Each run builds on the outputs of the last, as make does, so it depends on what those read too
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
    /// The same as `rage check`, for a workspace in which that runs a script named `check`
    Check(CheckArgs),
    /// Remove every entry
    Clear,
    /// Remove the least recently used entries
    #[command(visible_alias = "trim")]
    Gc {
        /// Keep at most this much, such as 10G [default: RAGE_CACHE_MAX_SIZE, or 10GiB]
        #[arg(long, value_name = "SIZE", value_parser = parse_size)]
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

#[derive(Args)]
pub struct DoctorArgs {
    /// Print what a bug report about tracing needs, with no secret in it
    #[arg(long)]
    pub report: bool,
    #[command(flatten)]
    pub sandbox: SandboxArg,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
    #[command(flatten)]
    pub remote: RemoteArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DryRun {
    Text,
    Json,
}

#[derive(Args)]
pub struct WatchArgs {
    /// Scripts to run: `build` in every package, or `web#build` in one
    #[arg(required = true, value_name = "TASK")]
    pub tasks: Vec<String>,
    /// Passed to the scripts that were named
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<String>,
    #[command(flatten)]
    pub filters: Filters,
    #[command(flatten)]
    pub running: Running,
    #[command(flatten)]
    pub attempts: Attempts,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct LsArgs {
    /// Packages whose dependencies and scripts to show
    #[arg(value_name = "PACKAGE")]
    pub packages: Vec<String>,
    /// How to print them
    #[arg(long, value_name = "FORMAT", default_value = "pretty", value_parser = ["pretty", "json"])]
    pub output: String,
    #[command(flatten)]
    pub selection: Selection,
}

#[derive(Args)]
pub struct PruneArgs {
    /// The packages to keep, with all that they depend on
    #[arg(required_unless_present = "scope", value_name = "PACKAGE")]
    pub packages: Vec<String>,
    /// The same, as a flag
    #[arg(long, value_name = "PACKAGE", hide_short_help = true)]
    pub scope: Vec<String>,
    /// Put what an install needs in json/, and all the sources in full/
    #[arg(long)]
    pub docker: bool,
    /// Leave out the packages that only dev dependencies lead to
    #[arg(long)]
    pub production: bool,
    /// A new or empty folder [default: out, at the root]
    #[arg(long, value_name = "DIR")]
    pub out_dir: Option<PathBuf>,
    /// Whether the files that git ignores are left out
    #[arg(long, value_name = "BOOL", action = clap::ArgAction::Set, num_args = 0..=1, require_equals = true,
        default_value = "true", default_missing_value = "true")]
    pub use_gitignore: bool,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
    #[command(flatten)]
    pub remote: RemoteArgs,
    #[command(flatten)]
    pub turbo: TurboGlobalFlags,
}

#[derive(Args)]
pub struct WhyArgs {
    /// Tasks to explain, such as `web#build`
    #[arg(required_unless_present = "file", conflicts_with = "file", value_name = "TASK")]
    pub tasks: Vec<String>,
    /// List the tasks that use this file instead
    #[arg(long, value_name = "PATH")]
    pub file: Option<PathBuf>,
    /// What the scripts were given
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<String>,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct CheckArgs {
    /// Scripts to run in clean copies [default: build, test, lint, typecheck and check-types]
    #[arg(value_name = "TASK")]
    pub tasks: Vec<String>,
    /// Add the settings that are safe to rage.json
    #[arg(long)]
    pub write: bool,
    /// Install each copy with the package manager, in place of copying node_modules
    #[arg(long)]
    pub install: bool,
    /// Print the findings as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub filters: Filters,
}

#[derive(Args)]
pub struct AuditArgs {
    /// Scripts to run and then audit [default: all that have run here, or else `build`]
    #[arg(value_name = "TASK")]
    pub tasks: Vec<String>,
    #[command(flatten)]
    pub filters: Filters,
    #[command(flatten)]
    pub caching: Caching,
}

#[derive(Args)]
pub struct GraphArgs {
    /// Scripts whose tasks to draw [default: the packages]
    #[arg(value_name = "TASK")]
    pub tasks: Vec<String>,
    /// An arrow leads to what comes first
    #[arg(long, default_value = "dot")]
    pub format: GraphFormat,
    #[command(flatten)]
    pub filters: Filters,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Dot,
    Mermaid,
    Json,
}

#[derive(Args)]
pub struct RecoverArgs {
    /// The files to bring back, or folders that held them
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
}

#[derive(Args)]
pub struct ReportArgs {
    /// Where to write the page
    #[arg(default_value = "rage-report.html")]
    pub file: PathBuf,
    #[command(flatten)]
    pub cache_dir: CacheDirArg,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Generated {
    /// Completions for bash
    Bash,
    /// Completions for zsh
    Zsh,
    /// Completions for fish
    Fish,
    /// The manual page
    Man,
    /// The JSON schema of rage.json
    Schema,
}

#[derive(Args)]
pub struct WorkerArgs {
    /// The version of the rage that sends the order
    pub callers_version: String,
    #[command(flatten)]
    pub caching: Caching,
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use clap::CommandFactory;

    /// A line for each name, variable, value and default that a command line can rely on.
    fn surface(command: &clap::Command, path: &str, lines: &mut BTreeSet<String>) {
        for argument in command.get_arguments() {
            let name = match argument.get_long() {
                Some(long) => format!("{path} --{long}"),
                None => format!("{path} <{}>", argument.get_index().unwrap()),
            };
            let mut traits = vec![format!("takes {}", argument.get_num_args().unwrap())];
            traits.extend(argument.get_short().map(|short| format!("is -{short}")));
            traits.extend(argument.get_all_aliases().into_iter().flatten().map(|alias| format!("is --{alias}")));
            traits.extend(argument.get_env().map(|variable| format!("reads {}", variable.display())));
            if argument.get_action().takes_values() {
                traits.extend(argument.get_default_values().iter().map(|it| format!("defaults to {}", it.display())));
                for value in argument.get_possible_values() {
                    traits.extend(value.get_name_and_aliases().map(|word| format!("accepts {word}")));
                }
            }
            lines.extend(traits.into_iter().map(|text| format!("{name} {text}")));
        }
        for inner in command.get_subcommands().filter(|inner| inner.get_name() != "help") {
            let path = format!("{path} {}", inner.get_name());
            lines.extend(inner.get_all_aliases().map(|alias| format!("{path} is {alias}")));
            surface(inner, &path, lines);
        }
    }

    #[test]
    fn every_released_flag_is_still_there() {
        let mut command = super::Cli::command();
        command.build();
        let mut lines = BTreeSet::new();
        surface(&command, "rage", &mut lines);
        let released = fs_err::read_to_string("../tests/released/flags.txt").unwrap();
        let lost: Vec<&str> = released.lines().filter(|line| !lines.contains(*line)).collect();
        assert_eq!(lost, [""; 0]);
    }
}
