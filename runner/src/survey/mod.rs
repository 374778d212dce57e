//! Questions about a graph's tasks that are answered without running them.

mod affected;
mod audit;
mod footprint;
mod forecast;
mod why;

use rage_workspace::Workspace;

pub use audit::{Audit, Finding, Risk};
pub(crate) use footprint::Footprint;
pub use footprint::Relation;
pub use forecast::Forecast;
pub use why::{Explanation, Link};

use crate::{Control, Error, Graph, Options, Reporter, run::Run};

/// A graph, today's files, and what the cache knows of both.
pub struct Survey<'a> {
    run: Run<'a>,
}

impl<'a> Survey<'a> {
    /// Changes nothing in the workspace.
    pub fn new(
        workspace: &'a Workspace,
        graph: &'a Graph,
        options: &'a Options,
        reporter: &'a dyn Reporter,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let plugins = crate::plugins::load(workspace, options, reporter);
        Ok(Self { run: Run::new(workspace, graph, options, &plugins, reporter, control)? })
    }
}
