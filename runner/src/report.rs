//! What a run tells whoever started it.

use std::{fmt, time::Duration};

use rage_cache::{Blob, Stream, Usage};
use rage_engine::fingerprint::Cause;
use rage_graph::{Graph, Task};
use rage_model::{Obstacle, Refusal};
use serde::{Deserialize, Serialize};

/// Receives a run's events, from several threads at once.
pub trait Reporter: Sync {
    /// The run starts, with this many tasks at once. Each task comes with how long it last took, if it has run here.
    fn planned(&self, _graph: &Graph, _estimates: &[Option<Duration>], _concurrency: usize) {}
    /// The task is about to run. The cause is why the cache could not serve it, if the cache was asked.
    fn started(&self, _task: &Task, _cause: Option<&Cause>) {}
    /// The task printed something, or did when its result was made.
    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]);
    /// Whether the task's stream can no longer be passed on. The task then finds it closed, as it would without rage.
    fn is_closed(&self, _task: &Task, _stream: Stream) -> bool {
        false
    }
    /// The task drew this on its terminal. The lines that stay there come as output too.
    fn drawn(&self, _task: &Task, _bytes: &[u8]) {}
    /// The persistent task has begun to listen on these ports.
    fn listening(&self, _task: &Task, _ports: &std::collections::BTreeSet<u16>) {}
    /// The task has failed, and will start again. `plan` says how, as in "retry 1 of 2".
    fn retrying(&self, _task: &Task, _report: &TaskReport, _plan: &str) {}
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
    /// How long it took, less its wait for its part of the machine.
    pub took: Duration,
    /// What it printed, if that is in the store.
    pub log: Option<Blob>,
    /// The cluster's node that ran it.
    pub worker: Option<String>,
    /// How long it waited for its part of the machine.
    pub waited: Duration,
    /// What it took of the machine. For a hit, what the run that made the result took.
    pub usage: Option<Usage>,
    /// Why it failed, where its exit code does not say.
    pub trouble: Option<Trouble>,
    /// How many times it was started again after a failure.
    pub retries: u32,
    /// It passed after it had failed on the same inputs.
    pub is_flaky: bool,
    /// How many of its test files ran, if it runs any.
    pub test_files: Option<TestTally>,
    /// Every reason why its result was not stored, or the one why that holds only in this checkout.
    pub obstacles: Vec<Obstacle>,
}

/// What became of a task's test files in one run. The counts are 0 if the runner did not name its files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestTally {
    /// How many there are.
    pub total: usize,
    /// How many were not left out.
    pub ran: usize,
    /// How many were left to other shards.
    pub elsewhere: usize,
    /// Why the files are not cached one by one, in words that follow "as".
    pub whole: Option<String>,
    /// Those that failed.
    pub failed: Vec<String>,
    /// Those that passed after they had failed on the same inputs.
    pub flaky: Vec<String>,
}

impl fmt::Display for TestTally {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { total, ran, .. } = self;
        let count = format!("{ran} of {total} test {} ran", if *total == 1 { "file" } else { "files" });
        match &self.whole {
            None => formatter.write_str(&count),
            Some(reason) if ran == total => write!(formatter, "its test files run as a whole, as {reason}"),
            Some(reason) => write!(formatter, "{count}, and next time all will, as {reason}"),
        }
    }
}

/// What ended a task that did not fail by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Trouble {
    /// rage ended it at this timeout.
    TimedOut(Duration),
    /// It was killed for lack of memory.
    OutOfMemory {
        /// The most bytes that it was seen to hold.
        peak: u64,
        /// Whether it had the machine to itself.
        was_alone: bool,
    },
    /// It got SIGKILL, and nothing shows that memory was short.
    Killed,
}

impl Trouble {
    /// Its word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::TimedOut(_) => "timeout",
            Self::OutOfMemory { .. } => "memory",
            Self::Killed => "killed",
        }
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::TimedOut(limit) => write!(formatter, "it timed out after {}", humantime::format_duration(limit)),
            Self::OutOfMemory { peak, was_alone } => {
                let company = if was_alone { "with no other task running" } else { "beside other tasks" };
                let size = (peak > 0).then(|| format!(", when it held {}", bytesize::ByteSize(peak)));
                write!(formatter, "it was killed for lack of memory {company}{}", size.unwrap_or_default())
            }
            Self::Killed => formatter.write_str("it was killed by SIGKILL, and rage saw no lack of memory"),
        }
    }
}

impl TaskReport {
    /// A report that holds nothing but the outcome.
    pub fn of(outcome: Outcome) -> Self {
        let obstacles = match &outcome {
            Outcome::NotCached(refusal) => Obstacle::of_refusals(&[refusal.clone().into()]),
            _ => Vec::new(),
        };
        Self {
            outcome,
            cause: None,
            began: Duration::ZERO,
            took: Duration::ZERO,
            log: None,
            worker: None,
            waited: Duration::ZERO,
            usage: None,
            trouble: None,
            retries: 0,
            is_flaky: false,
            test_files: None,
            obstacles,
        }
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
