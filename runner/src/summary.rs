//! A finished run, as it is reported and as it is stored for `rage report`, `rage logs` and `rage run --failed`.

use std::time::Duration;

use rage_cache::{Blob, Checkout, Store, Stored, Usage};
use rage_engine::{
    fingerprint::{Cause, FirstCause},
    policy::TRACED,
};
use rage_graph::Graph;
use rage_model::Obstacle;
use rage_workspace::Workspace;
use serde::{Deserialize, Serialize};

use crate::{Outcome, TaskReport, TestTally, Trouble};

const NOTE: &str = "last run";

/// How a run went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    /// From rage's start to the end of the last task.
    pub took: Duration,
    /// In the graph's order.
    pub tasks: Vec<TaskSummary>,
    /// What was asked for, if a task failed.
    pub invocation: Option<Invocation>,
}

/// What it takes to plan a run's tasks again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invocation {
    /// The names of the tasks, as they were typed.
    pub names: Vec<String>,
    /// The names of the packages that were selected.
    pub packages: Vec<String>,
    /// What the named scripts were given. `None` if that held a secret.
    pub arguments: Option<Vec<String>>,
    /// Whether the tasks that were not named were left out.
    pub only: bool,
}

impl Stored for Summary {
    const KIND: u8 = b'S';
    const VERSION: u8 = 2;

    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        let (took, tasks): (_, Vec<_>) = postcard::from_bytes(body).ok().filter(|_| version == 1)?;
        let task = |(label, needs, status, cause, refusal, began, took, log, worker)| TaskSummary {
            label,
            needs,
            status,
            cause: Option::<FirstCause>::map(cause, Cause::from),
            refusal,
            began,
            took,
            log,
            worker,
            waited: Duration::ZERO,
            usage: None,
            trouble: None,
            retries: 0,
            is_flaky: false,
            test_files: None,
            obstacles: Vec::new(),
        };
        Some(Self { took, tasks: tasks.into_iter().map(task).collect(), invocation: None })
    }
}

/// How one task went.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TaskSummary {
    /// `package#script`.
    pub label: String,
    /// The tasks that it waited for, as indices.
    pub needs: Vec<usize>,
    /// What came of it.
    pub status: Status,
    /// Why the cache could not serve it.
    pub cause: Option<Cause>,
    /// Why its result was not stored.
    pub refusal: Option<String>,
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

impl TaskSummary {
    /// Whether it ran and failed.
    pub fn has_failed(&self) -> bool {
        matches!(self.status, Status::Failed { .. })
    }
}

/// An [`Outcome`] without its reasons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Status {
    Hit { saved: Duration },
    Reused { saved: Duration },
    Rebuilt,
    NotCached,
    Failed { code: i32 },
    Stopped,
    Skipped,
}

impl Status {
    /// For a task that the cache served, how long the run that made its result took.
    pub fn saved(self) -> Option<Duration> {
        if let Self::Hit { saved } | Self::Reused { saved } = self { Some(saved) } else { None }
    }

    /// Its word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hit { .. } => "hit",
            Self::Reused { .. } => "reused",
            Self::Rebuilt => "rebuilt",
            Self::NotCached => "not-cached",
            Self::Failed { .. } => "failed",
            Self::Stopped => "stopped",
            Self::Skipped => "skipped",
        }
    }
}

impl Summary {
    /// Sums up the reports of a graph's tasks.
    pub fn new(graph: &Graph, reports: Vec<TaskReport>, took: Duration) -> Self {
        let tasks = graph.tasks.iter().zip(reports).map(|(task, report)| TaskSummary {
            label: task.label.clone(),
            needs: task.needs.clone(),
            status: match report.outcome {
                Outcome::Hit { strict: true, saved } => Status::Hit { saved },
                Outcome::Hit { saved, .. } => Status::Reused { saved },
                Outcome::Stored => Status::Rebuilt,
                Outcome::NotCached(_) => Status::NotCached,
                Outcome::Failed(code) => Status::Failed { code },
                Outcome::Stopped => Status::Stopped,
                Outcome::Skipped => Status::Skipped,
            },
            refusal: report.obstacles.first().filter(|_| report.outcome != Outcome::Stored).map(|it| it.reason.clone()),
            obstacles: report.obstacles,
            cause: report.cause,
            began: report.began,
            took: report.took,
            log: report.log,
            worker: report.worker,
            waited: report.waited,
            usage: report.usage,
            trouble: report.trouble,
            retries: report.retries,
            is_flaky: report.is_flaky,
            test_files: report.test_files,
        });
        Self { took, tasks: tasks.collect(), invocation: None }
    }

    /// Stores this as the checkout's last run.
    pub fn save(&self, workspace: &Workspace, store: &Store) -> std::io::Result<()> {
        // An outer rage would take the note for this task's work.
        if std::env::var_os(TRACED).is_some() {
            return Ok(());
        }
        Checkout::new(store, &workspace.root)?.save_note(NOTE, self)
    }

    /// The checkout's last run.
    pub fn last(workspace: &Workspace, store: &Store) -> Option<Self> {
        Checkout::new(store, &workspace.root).ok()?.note(NOTE)
    }

    /// The chain of tasks that took longest, first to last. No number of processors makes the run shorter than this.
    pub fn critical_path(&self) -> Vec<usize> {
        let mut ends: Vec<Duration> = Vec::new();
        for task in &self.tasks {
            ends.push(task.took + task.needs.iter().map(|need| ends[*need]).max().unwrap_or_default());
        }
        let before = |index: &usize| self.tasks[*index].needs.iter().copied().max_by_key(|need| ends[*need]);
        let mut path: Vec<usize> = std::iter::successors((0..ends.len()).max_by_key(|at| ends[*at]), before).collect();
        path.reverse();
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_summary_opens_whole() {
        let released = include_bytes!("../../tests/released/records/summary");
        let summary = Summary::decode(released).unwrap();
        let statuses: Vec<&str> = summary.tasks.iter().map(|task| task.status.name()).collect();
        assert_eq!(statuses, ["hit", "reused", "rebuilt", "not-cached", "failed", "stopped", "skipped"]);
        let first_cause = |cause: &Cause| match cause.clone() {
            Cause::NoEarlierResult => FirstCause::NoEarlierResult,
            Cause::Forced => FirstCause::Forced,
            Cause::Changed(all) => {
                FirstCause::Changed(all.into_iter().map(|it| (it.kind, it.subject, it.how, it.maker)).collect())
            }
            Cause::Unusable(reason) => FirstCause::Unusable(reason),
        };
        let first_fields = summary.tasks.iter().map(|it| {
            let cause = it.cause.as_ref().map(first_cause);
            (&it.label, &it.needs, it.status, cause, &it.refusal, it.began, it.took, it.log, &it.worker)
        });
        let body = postcard::to_extend(&(summary.took, first_fields.collect::<Vec<_>>()), Vec::new()).unwrap();
        assert_eq!(body, released[6..released.len() - 16]);
    }
}
