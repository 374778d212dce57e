//! From the folder that rage was started in, and its arguments, to a workspace and a graph.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::Result;
use rage_graph::{Graph, Request};
use rage_runner::{Control, Options, Reporter};
use rage_workspace::{Workspace, git};

use crate::{args::Selection, terminal::style::some_of};

pub struct Here {
    pub cwd: PathBuf,
    pub workspace: Workspace,
}

impl Here {
    pub fn find() -> Result<Self> {
        let cwd = fs_err::canonicalize(std::env::current_dir()?)?;
        Ok(Self { workspace: rage_workspace::discover(&cwd).map_err(rage_runner::Error::from)?, cwd })
    }

    /// Says what is not plain to see about the workspace and the graph.
    pub fn give_notes(&self, graph: &Graph, reporter: &dyn Reporter) {
        for note in self.workspace.notes.iter().chain(&graph.notes) {
            reporter.note(note);
        }
        if let Some(borrowed) = &self.workspace.borrowed {
            let ignored =
                (!borrowed.ignored.is_empty()).then(|| format!("; ignored: {}", some_of(&borrowed.ignored, 12)));
            reporter.note(&format!(
                "using the tasks and variables of {}{}",
                borrowed.file,
                ignored.unwrap_or_default()
            ));
        }
    }

    /// What the filters select, or else the package that rage was started in. `None` is the whole workspace.
    pub fn scope(&self, filters: &[String]) -> Result<Option<BTreeSet<usize>>> {
        if !filters.is_empty() {
            return Ok(Some(rage_workspace::select(&self.workspace, filters, &self.cwd)?));
        }
        let package = self.workspace.package_holding(self.cwd.strip_prefix(&self.workspace.root)?);
        Ok((package != 0).then(|| [package].into()))
    }

    pub fn graph(&self, tasks: &[String], filters: &[String], arguments: &[String]) -> Result<Graph> {
        let scope = self.scope(filters)?;
        Ok(Graph::of_scripts(&self.workspace, Request { names: tasks, scope: scope.as_ref(), arguments, ..Request::default() })?)
    }

    /// With `--affected` or `--since`, only the tasks that the branch's changes may affect.
    pub fn narrow(
        &self,
        graph: Graph,
        selection: &Selection,
        options: &Options,
        reporter: &dyn Reporter,
    ) -> Result<Graph> {
        if !selection.affected && selection.since.is_none() {
            return Ok(graph);
        }
        let changed = git::changed_on_branch(&self.workspace.root, selection.since.as_deref())?;
        // The pathsets are of use even to a run that will not take hits.
        let options = Options { force: false, no_cache: false, non_strict: false, ..options.clone() };
        let affected = rage_queries::affected(
            &rage_runner::prepare(&self.workspace, &graph, &options, reporter, &Control::default())?,
            &changed,
        );
        Ok(graph.narrowed(&affected))
    }
}
