//! What a run tells whoever started it.

use std::time::Duration;

use rage_cache::{Blob, Stream};
use rage_engine::fingerprint::Cause;
use rage_graph::{Graph, Task};
use rage_model::Refusal;

/// Receives a run's events, from several threads at once.
pub trait Reporter: Sync {
    /// The run starts, with this many tasks at once. Each task comes with how long it last took, if it has run here.
    fn planned(&self, _graph: &Graph, _estimates: &[Option<Duration>], _concurrency: usize) {}
    /// The task is about to run. The cause is why the cache could not serve it, if the cache was asked.
    fn started(&self, _task: &Task, _cause: Option<&Cause>) {}
    /// The task printed something, or did when its result was made.
    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]);
    /// The task drew this on its terminal. The lines that stay there come as output too.
    fn drawn(&self, _task: &Task, _bytes: &[u8]) {}
    /// The persistent task has begun to listen on these ports.
    fn listening(&self, _task: &Task, _ports: &std::collections::BTreeSet<u16>) {}
    /// The task is over.
    fn finished(&self, _task: &Task, _report: &TaskReport) {}
    /// Something deserves the user's attention, and the run goes on.
    fn warning(&self, _message: &str) {}
    /// rage is doing something that is no task.
    fn note(&self, _message: &str) {}
}

/// How one task went.
#[derive(Clone, Debug)]
pub struct TaskReport {
    /// What came of it.
    pub outcome: Outcome,
    /// Why the cache could not serve it.
    pub cause: Option<Cause>,
    /// When it began, from the start of the run.
    pub began: Duration,
    /// How long it took.
    pub took: Duration,
    /// What it printed, if that is in the store.
    pub log: Option<Blob>,
    /// The cluster's node that ran it.
    pub worker: Option<String>,
}

impl TaskReport {
    /// A report that holds nothing but the outcome.
    pub fn of(outcome: Outcome) -> Self {
        Self { outcome, cause: None, began: Duration::ZERO, took: Duration::ZERO, log: None, worker: None }
    }
}

/// What came of a task.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The cache served it.
    Hit {
        /// How long the run that made the result took.
        saved: Duration,
        /// False if its dependencies have changed since.
        strict: bool,
    },
    /// It ran, and its result was stored.
    Stored,
    /// It ran and succeeded, but its result was not stored.
    NotCached(Refusal),
    /// It failed, with this exit code. A signal counts as 128 plus its number.
    Failed(i32),
    /// It was ended, because the run was.
    Stopped,
    /// It never started.
    Skipped,
}

impl Outcome {
    /// Whether tasks that depend on it can go ahead.
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Hit { .. } | Self::Stored | Self::NotCached(_))
    }
}
