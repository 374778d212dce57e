//! What a watch is given by whoever started it.

use rage_graph::Graph;
use rage_runner::{Options, Reporter, Summary};
use rage_workspace::Workspace;

/// One round's tasks, made anew from the files.
pub struct Plan {
    /// The workspace as it is now.
    pub workspace: Workspace,
    /// What to run in it.
    pub graph: Graph,
    /// How.
    pub options: Options,
}

/// Whoever started the watch.
pub trait Watcher: Reporter {
    /// `None` if the files make no sense just now, which the user has been told.
    fn plan(&self) -> Option<Plan>;
    /// A round in which something was done is over.
    fn round_ended(&self, plan: &Plan, summary: &Summary);
}
