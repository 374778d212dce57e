//! Where a task that missed is run.

use rage_cache::{Evidence, Pathset};

use crate::{Cause, Error, Options, cluster::Cluster, run::Job};

/// What an executor did with a task.
pub enum Placement {
    /// Nothing: it is to run here. With the reason, where the user expected otherwise.
    Here(Option<String>),
    /// It ran elsewhere, and an entry was published. That is served only if it holds for the files here.
    Elsewhere(Box<Receipt>),
    /// The run cannot go on, or was interrupted.
    Abandoned,
}

/// What a worker's result depends on, by which a rejection is explained.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Receipt {
    pub worker: String,
    pub evidence: Evidence,
    pub pathset: Pathset,
}

pub trait Executor: Sync + Send {
    /// How many tasks may be under way at once.
    fn capacity(&self, options: &Options) -> usize {
        options.concurrency
    }

    /// Called once all that the task waits for is on disk. `cause` says why it missed.
    fn place(&self, _job: Job, _cause: &dyn Fn() -> Cause) -> Placement {
        Placement::Here(None)
    }

    /// Why the run had to be given up.
    fn failure(&self) -> Option<Error> {
        None
    }
}

struct Local;

impl Executor for Local {}

pub fn open(options: &Options) -> Result<Box<dyn Executor>, Error> {
    Ok(match &options.cluster {
        Some(address) => Box::new(Cluster::new(address, options)?),
        None => Box::new(Local),
    })
}
