//! From filters, `--affected` and typed names to packages and tasks.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
};

use anyhow::Result;
use rage_graph::{Graph, Request, Shortfall};
use rage_queries::Usage;
use rage_runner::{Control, Options, Reporter, Run, Spread};
use rage_workspace::{Changed, Changes, Diff, Scope, Workspace, changed_packages, reach};

use crate::{
    args::{Selection, Sharding},
    here::Here,
    shard,
    terminal::{Terminal, style::some_of},
};

type Packages = BTreeSet<usize>;

/// Chooses packages and tasks.
pub struct Selector<'a> {
    here: &'a Here,
    workspace: &'a Workspace,
    /// Where to find the results that show which tasks use a changed file. It is called only once a file has changed.
    options: &'a dyn Fn() -> Result<Options>,
    /// What the changes were found to be, in words, for a run that selects nothing.
    comparisons: RefCell<Vec<String>>,
}

/// What has changed since a revision, and who may use that.
#[derive(Clone, Default)]
struct Findings {
    known: Changed,
    /// The packages with a task that may use a changed file of the root, for all that is known.
    possible_users: Packages,
}

impl<'a> Selector<'a> {
    pub fn new(here: &'a Here, options: &'a dyn Fn() -> Result<Options>) -> Self {
        Self { here, workspace: &here.workspace, options, comparisons: RefCell::default() }
    }

    /// The changed files and packages. `None` if every package counts as changed.
    fn examine(&self, changes: Changes, reporter: &dyn Reporter) -> Option<(Diff, Packages)> {
        match changes {
            Changes::Files(diff) => {
                let listed = match diff.files.is_empty() {
                    true => "no file".to_owned(),
                    false => format!("only {}", some_of(diff.files.keys(), 3)),
                };
                self.comparisons.borrow_mut().push(format!("{listed} changed since {}", diff.base));
                let packages = changed_packages(self.workspace, &diff);
                (packages.len() < self.workspace.packages.len()).then_some((diff, packages))
            }
            Changes::Unknown(reason) => {
                reporter.warning(&format!("everything counts as changed, because {reason}"));
                None
            }
        }
    }

    /// Without a `request`, it goes by all of each package's scripts, and does not look for possible users.
    fn find(&self, changes: Changes, request: Option<Request>) -> Result<Findings> {
        let mut findings = Findings::default();
        let Some((diff, packages)) = self.examine(changes, &Terminal::default()) else {
            findings.known.packages = (0..self.workspace.packages.len()).collect();
            return Ok(findings);
        };
        match request {
            _ if diff.files.is_empty() => {}
            Some(request) => {
                let graph = Graph::of_scripts(self.workspace, request)?;
                let usages = self.ask(&graph, |run| rage_queries::usages(run, &diff, &packages))?;
                for ((task, usage), is_cached) in graph.tasks.iter().zip(usages).zip(graph.wholly_cached()) {
                    findings.known.users.extend((usage == Usage::Known).then_some(task.package));
                    findings.possible_users.extend((usage == Usage::Possible && is_cached).then_some(task.package));
                }
            }
            None => {
                let graph = Graph::of_everything(self.workspace);
                findings.known.users = self.ask(&graph, |run| rage_queries::known_users(run, &diff))?;
            }
        }
        findings.known.packages = packages;
        Ok(findings)
    }

    /// What the filters select on evidence, and what they select if possible users count too, where that is more.
    fn filtered(&self, filters: &[String], request: Option<Request>) -> Result<(Scope, Option<Scope>)> {
        let mut found = HashMap::new();
        for revision in rage_workspace::revisions(filters) {
            found.insert(revision, self.find(Changes::since(&self.workspace.root, revision)?, request)?);
        }
        let select = |changed: &dyn Fn(&Findings) -> Changed| {
            rage_workspace::select(self.workspace, filters, &self.here.cwd, &|revision| changed(&found[revision]))
        };
        let known = select(&|findings| findings.known.clone())?;
        let wider = select(&|Findings { known, possible_users }| Changed {
            users: &known.users | possible_users,
            packages: known.packages.clone(),
        })?;
        let wider = (wider != known).then_some(wider);
        Ok((known, wider))
    }

    /// What the filters select, or else the package that rage was started in. `None` is the whole workspace.
    pub fn scope(&self, filters: &[String]) -> Result<Option<Scope>> {
        if !filters.is_empty() {
            return Ok(Some(self.filtered(filters, None)?.0));
        }
        let package = self.workspace.package_holding(self.here.cwd.strip_prefix(&self.workspace.root)?);
        Ok((package != 0).then(|| Scope { packages: [package].into(), touches_root: false }))
    }

    /// The packages that the filters select and that the branch is known to affect, whatever their tasks.
    pub fn packages(&self, filters: &[String], selection: &Selection) -> Result<Packages> {
        let all = || (usize::from(self.workspace.packages.len() > 1)..self.workspace.packages.len()).collect();
        let mut packages = if filters.is_empty() { all() } else { self.filtered(filters, None)?.0.packages };
        if let Some(changes) = self.changes_on_branch(selection)? {
            let changed = self.find(changes, None)?.known;
            packages = &packages & &reach(self.workspace, &changed.packages | &changed.users);
        }
        Ok(packages)
    }

    /// The tasks of a request, in the packages that the filters select.
    pub fn graph(&self, request: Request, filters: &[String]) -> Result<Graph> {
        self.here.require_tasks(request.names)?;
        let graph_in = |scope: Option<&Scope>| Graph::of_scripts(self.workspace, Request { scope, ..request });
        if filters.is_empty() {
            return Ok(graph_in(self.scope(filters)?.as_ref())?);
        }
        let (known, wider) = self.filtered(filters, Some(request))?;
        let graph = graph_in(Some(&known))?;
        let Some(wider) = wider else { return Ok(graph) };
        // A task that is selected without evidence must be able to do no more than hit.
        let certain: BTreeSet<&str> =
            graph.tasks.iter().filter(|it| it.requested).map(|it| it.label.as_str()).collect();
        let wide = graph_in(Some(&wider))?;
        let tasks = wide.tasks.iter().zip(wide.wholly_cached());
        let wanted: Vec<bool> = tasks.map(|(task, is_cached)| is_cached || certain.contains(&*task.label)).collect();
        Ok(wide.narrowed(&wanted))
    }

    fn ask<T>(&self, graph: &Graph, question: impl FnOnce(&Run) -> T) -> Result<T> {
        // The pathsets are of use even to a run that will not take hits.
        let options = Options { force: false, no_cache: false, non_strict: false, ..(self.options)()? };
        let (terminal, control) = (Terminal::default(), Control::default());
        Ok(question(&rage_runner::prepare(self.workspace, graph, &options, &terminal, &control)?))
    }

    fn changes_on_branch(&self, selection: &Selection) -> Result<Option<Changes>> {
        let is_asked = selection.affected || selection.since.is_some();
        Ok(is_asked.then(|| Changes::on_branch(&self.workspace.root, selection.since.as_deref())).transpose()?)
    }

    /// With `--affected` or `--since`, only the tasks that the branch's changes may affect.
    pub fn narrow(
        &self,
        graph: Graph,
        request: Request,
        selection: &Selection,
        reporter: &dyn Reporter,
    ) -> Result<Graph> {
        match self.changes_on_branch(selection)?.and_then(|changes| self.examine(changes, reporter)) {
            Some((diff, packages)) => {
                let mut affected = self.ask(&graph, |run| rage_queries::affected(run, &diff, packages))?;
                let pinned = request.pinned_packages(self.workspace);
                for (task, affected) in graph.tasks.iter().zip(&mut affected) {
                    *affected |= task.is_requested_for(&pinned);
                }
                Ok(graph.narrowed(&affected))
            }
            None => Ok(graph),
        }
    }

    /// With `--shard`, only this job's part of the tasks and test files. `graph` must have only declared edges.
    pub fn shard(
        &self,
        graph: Graph,
        request: Request,
        filters: &[String],
        sharding: &Sharding,
        reporter: &dyn Reporter,
    ) -> Result<(Graph, Option<Spread>)> {
        let Some(shard) = sharding.shard else { return Ok((graph, None)) };
        // What changes select depends on the results in the cache, so the split is made before that.
        let whole = match rage_workspace::revisions(filters).into_iter().next() {
            None => self.graph(request, filters)?,
            // A fault in a package that is not selected must not fail the run. Tasks are then split by their names.
            Some(_) => Graph::of_scripts(self.workspace, Request { scope: None, ..request }).unwrap_or_default(),
        };
        let (own, spread) = shard::take(self.workspace, &whole, graph, shard, sharding, reporter)?;
        Ok((own, Some(spread)))
    }

    /// Says why, for each typed name of which the finished plan has no task.
    pub fn explain_shortfalls(&self, plan: &Graph, reporter: &dyn Reporter) {
        for (name, shortfall) in plan.asked.iter().filter_map(|it| Some((&it.typed, it.shortfall(&plan.tasks)?))) {
            let missing = format!("no selected package has the script {name}");
            match (shortfall, &self.comparisons.borrow()[..]) {
                (Shortfall::OnlyDependencies, _) => {
                    reporter.note(&format!("{missing}, so only what it depends on runs"))
                }
                (Shortfall::TurnedOff, _) => reporter.warning(&format!(
                    "the config turns {name} off in each selected package; to run one anyway, type package#{name}"
                )),
                (Shortfall::NotSelected, []) => reporter.warning(&missing),
                (Shortfall::NotSelected, comparisons) => {
                    reporter.warning(&format!("nothing is selected for {name}: {}", comparisons.join("; ")))
                }
            }
        }
    }
}
