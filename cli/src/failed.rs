//! `rage run --failed`: what a run keeps for it, and the plan that is made from that.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use rage_cache::Store;
use rage_graph::{Graph, Request};
use rage_plugin::secrets::{is_secret, secrets_among};
use rage_runner::{Invocation, Reporter, Status, Summary};
use rage_workspace::{Scope, Workspace};

use crate::terminal::style::{counted, some_of};

/// What it takes to plan this run's tasks again. `None` if no task has failed.
pub fn invocation(workspace: &Workspace, graph: &Graph, summary: &Summary) -> Option<Invocation> {
    summary.tasks.iter().any(|task| task.has_failed()).then_some(())?;
    let packages: BTreeSet<usize> = graph.asked.iter().flat_map(|asked| asked.packages.clone()).collect();
    let variables = rage_sandbox_user::environment();
    let variables = variables.iter().map(|(name, value)| (name.as_encoded_bytes(), value.as_encoded_bytes()));
    Some(Invocation {
        names: graph.asked.iter().map(|asked| asked.typed.clone()).collect(),
        packages: packages.into_iter().map(|index| workspace.packages[index].name.clone()).collect(),
        arguments: (!holds_secret(&graph.arguments, variables)).then(|| graph.arguments.clone()),
        only: graph.is_only,
    })
}

/// Whether the arguments have the value of a secret variable, or a flag such as `--token` with what looks like one.
fn holds_secret<'a>(arguments: &[String], variables: impl Iterator<Item = (&'a [u8], &'a [u8])>) -> bool {
    let mut values = variables.filter(|(name, value)| is_secret(name, value)).map(|(_, value)| value);
    secrets_among(arguments).next().is_some()
        || values.any(|value| arguments.iter().any(|word| bstr::ByteSlice::contains_str(word.as_bytes(), value)))
}

/// The last run's failures.
pub struct Failures {
    labels: BTreeSet<String>,
    /// How that run was asked for, with the arguments that are to be used now.
    invocation: Invocation,
}

impl Failures {
    /// `None` if no task failed. `typed` are arguments that take the place of the last run's.
    pub fn of_last_run(
        workspace: &Workspace,
        store: &Store,
        typed: &[String],
        reporter: &dyn Reporter,
    ) -> Result<Option<Self>> {
        let summary = Summary::last(workspace, store).context("nothing has run here yet, so nothing has failed")?;
        let failed = summary.tasks.iter().filter(|task| task.has_failed());
        let labels: BTreeSet<String> = failed.map(|task| task.label.clone()).collect();
        if labels.is_empty() {
            reporter.note("no task failed in the last run");
        }
        let unfinished = summary.tasks.iter().filter(|task| matches!(task.status, Status::Skipped | Status::Stopped));
        if let labels @ [_, ..] = &unfinished.map(|task| &task.label).collect::<Vec<_>>()[..] {
            let (count, names) = (counted(labels.len(), "task"), some_of(labels, 3));
            reporter.note(&format!("--failed leaves out {count} that the last run did not finish: {names}"));
        }
        if labels.is_empty() {
            return Ok(None);
        }
        let mut invocation = summary.invocation.context("the last run was an older rage's, which kept no arguments")?;
        let arguments = Some(typed.to_vec()).filter(|typed| !typed.is_empty()).or(invocation.arguments);
        invocation.arguments = Some(arguments.context(
            "the last run's arguments held a secret, and were not kept; give them again, as in `rage run --failed -- ARGS`",
        )?);
        Ok(Some(Self { labels, invocation }))
    }

    /// The tasks that failed, and what those need. The whole run is planned first, so that only the tasks that were
    /// named get the arguments.
    pub fn graph(&self, workspace: &Workspace) -> Result<Graph> {
        let Invocation { names, packages, arguments, only } = &self.invocation;
        let arguments = arguments.as_deref().unwrap_or_default();
        let is_selected = |index: &usize| packages.contains(&workspace.packages[*index].name);
        let scope =
            Scope { packages: (0..workspace.packages.len()).filter(is_selected).collect(), touches_root: false };
        let mut graph = Graph::of_scripts(workspace, Request { names, arguments, only: *only, scope: Some(&scope) })?;
        for label in &self.labels {
            let task = graph.tasks.iter_mut().find(|task| task.label == *label);
            task.with_context(|| format!("{label} failed in the last run, and is no longer among its tasks"))?
                .requested = true;
        }
        let wanted: Vec<bool> = graph.tasks.iter().map(|task| self.labels.contains(&task.label)).collect();
        Ok(graph.narrowed(&wanted))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn arguments_with_a_secret_are_known() {
        for (typed, expected) in [
            ("--grep auth src/a1b2c3.test.ts", false),
            ("--api-key a1b2c3d4e5", true),
            ("--token=a1b2c3d4e5", true),
            ("postgres://me:word@localhost/db", true),
            ("--header x-y9z8y7x6w5", true),
        ] {
            let arguments: Vec<String> = typed.split(' ').map(Into::into).collect();
            let variables = [(b"NPM_TOKEN".as_slice(), b"y9z8y7x6w5".as_slice()), (b"FOLDER", b"src/a1b2c3")];
            assert_eq!(super::holds_secret(&arguments, variables.into_iter()), expected, "{typed}");
        }
    }
}
