//! How a run was asked for.

use std::{ffi::OsString, path::PathBuf, sync::Arc};

use rage_cache::Validation;
use rage_plugin::EcosystemPlugin;
use rage_sandbox_user::{Tracer, TracerKind, Unavailable};

/// Which tracer to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sandbox {
    /// The best that works.
    Auto,
    /// This one, or fail.
    Only(TracerKind),
    /// None, so nothing is cached.
    None,
}

impl Sandbox {
    /// The tracer, or why there is none. It is an error only if one was asked for by name.
    pub(crate) fn start(self) -> Result<Result<Tracer, String>, Unavailable> {
        let describe =
            |failures: Vec<Unavailable>| failures.iter().map(ToString::to_string).collect::<Vec<_>>().join(", and ");
        match self {
            _ if !rage_system::HAS_TRACER => Ok(Err("rage has no tracer for Windows".to_owned())),
            Self::Only(kind) => Tracer::start(kind).map(Ok),
            Self::Auto => Ok(Tracer::start_best().map_err(describe)),
            Self::None => Ok(Err("the sandbox is `none`".to_owned())),
        }
    }
}

/// What a failure means for the tasks that have not started.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    /// None starts.
    Stop,
    /// Those that do not depend on it run.
    SkipDependents,
    /// All run.
    RunAll,
}

/// The tasks that every shard runs, each with its own part of their test files.
#[derive(Clone, Debug)]
pub struct Spread {
    /// Their labels.
    pub tasks: Vec<String>,
    /// This shard, from 0.
    pub shard: usize,
    /// How many shards there are.
    pub count: usize,
}

/// The settings of one run.
#[derive(Clone)]
pub struct Options {
    /// How many tasks run at once: the user's number, or else that of the processors.
    pub concurrency: usize,
    /// Whether that number is the user's. The run then keeps to it, whatever other runs on the machine do.
    pub is_concurrency_given: bool,
    /// The bytes that all tasks on the machine may hold, in place of what the system has available.
    pub memory: Option<u64>,
    /// What a failure means for the other tasks.
    pub on_failure: OnFailure,
    /// How long a task may take to stop before it is killed.
    pub shutdown_timeout: Option<std::time::Duration>,
    /// Run every task, and store the results.
    pub force: bool,
    /// Neither use nor store results.
    pub no_cache: bool,
    /// Reuse a task's latest result if only its dependencies have changed.
    pub non_strict: bool,
    /// Which tracer to use.
    pub sandbox: Sandbox,
    /// When files are hashed again.
    pub validation: Validation,
    /// Where the cache is.
    pub cache_dir: PathBuf,
    /// The size in bytes past which the cache is trimmed.
    pub max_size: u64,
    /// The cache that the team shares.
    pub remote: Option<rage_remote::Settings>,
    /// Hash files anew before a result is taken from that cache, or made for it.
    pub rehash_to_share: bool,
    /// When outputs are written, in place of each task's own mode.
    pub materialize: Option<rage_workspace::Materialize>,
    /// The tasks' environment, in place of this process's.
    pub variables: Option<Vec<(OsString, OsString)>>,
    /// Which test files are this run's, if it is one of several shards.
    pub spread: Option<Spread>,
    /// The plugins that are compiled in.
    pub plugins: Vec<Arc<dyn EcosystemPlugin>>,
}

impl Options {
    /// Whether results are looked up and stored at all.
    pub fn uses_cache(&self) -> bool {
        !self.no_cache && rage_system::HAS_TRACER
    }
}
