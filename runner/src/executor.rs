//! Where a task that missed is run.

use rage_cache::{Evidence, Pathset};
use rage_engine::{fingerprint::Cause, outputs::TaskTree};
use rage_remote::Remote;

use crate::{Options, Run};

/// What an executor did with a task.
pub enum Placement {
    /// Nothing: it is to run here. With the reason, if the user expected otherwise.
    Here(Option<String>),
    /// It ran elsewhere, and an entry was published. That is used only if it holds for the files here.
    Elsewhere(Box<Receipt>),
    /// The run cannot go on, or was interrupted.
    Abandoned,
}

/// What a result from elsewhere depends on. It explains why that result does not hold here.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Receipt {
    /// The name of the machine that ran the task.
    pub worker: String,
    /// What went into its fingerprints.
    pub evidence: Evidence,
    /// What it looked at.
    pub pathset: Pathset,
}

/// Why a task that ran elsewhere must run here again.
pub struct Rejection {
    /// The end of a sentence that starts with the worker.
    pub reason: String,
    /// What the task read that differs there, if that is the reason.
    pub subject: Option<bstr::BString>,
}

/// Decides where the tasks that miss are run.
pub trait Executor: Sync {
    /// How many tasks may be under way at once.
    fn capacity(&self, options: &Options) -> usize;

    /// Called once all that the task waits for is on disk. `cause` says why it missed.
    fn place(&self, run: &Run, tree: TaskTree, cause: &dyn Fn() -> Cause) -> Placement;

    /// Learns whether a result from elsewhere was accepted.
    fn judged(&self, _tree: TaskTree, _verdict: Result<(), Rejection>) {}

    /// What it has to say at the end of the run.
    fn summary(&self) -> Option<String> {
        None
    }
}

/// Runs every task on this machine.
pub struct Local;

impl Executor for Local {
    fn capacity(&self, options: &Options) -> usize {
        // Lookups mostly wait for the network. With one task at a time, the order matters more.
        let lookups = if options.remote.is_some() && options.concurrency > 1 { Remote::PARALLEL } else { 0 };
        options.concurrency.max(lookups)
    }

    fn place(&self, _: &Run, _: TaskTree, _: &dyn Fn() -> Cause) -> Placement {
        Placement::Here(None)
    }
}
