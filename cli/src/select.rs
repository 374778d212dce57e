//! From the folder that rage was started in, and its arguments, to a workspace and a graph.

use std::{cell::RefCell, collections::BTreeSet, path::PathBuf};

use anyhow::Result;
use bstr::{BString, ByteSlice};
use rage_graph::{Graph, Request, Shortfall};
use rage_runner::{Control, Options, Reporter, Run};
use rage_workspace::{Changes, EnvMode, Scope, Workspace, concerns_everything, packages_holding};

use crate::{
    args::{
        Selection,
        turbo::{self, TurboFlags},
    },
    terminal::{Terminal, style::some_of},
};

type Packages = BTreeSet<usize>;
/// Gives the packages whose tasks may use one of these files of the root.
type Users<'a> = &'a dyn Fn(&BTreeSet<BString>) -> Option<Packages>;

pub struct Here {
    pub cwd: PathBuf,
    pub workspace: Workspace,
    /// What the changes were found to be, in words, for a run that selects nothing.
    comparisons: RefCell<Vec<String>>,
}

impl Here {
    pub fn find() -> Result<Self> {
        let cwd = fs_err::canonicalize(std::env::current_dir()?)?;
        let workspace = rage_workspace::discover(&cwd).map_err(rage_runner::Error::from)?;
        Ok(Self { workspace, cwd, comparisons: RefCell::default() })
    }

    /// The same, with the settings that flags override.
    pub fn find_with(flags: &TurboFlags) -> Result<Self> {
        let mut here = Self::find()?;
        if let Some(file) = flags.root_turbo_json() {
            rage_workspace::borrow(&mut here.workspace, Some(&file))?;
        }
        match flags.env_mode()? {
            Some(turbo::EnvMode::Loose) => here.workspace.config.env_mode = EnvMode::Inherit,
            Some(turbo::EnvMode::Strict) => here.workspace.config.env_mode = EnvMode::Strict,
            None => {}
        }
        Ok(here)
    }

    /// Says what is not plain to see about the workspace, for a run of these tasks.
    pub fn give_notes(&self, tasks: &[String], reporter: &dyn Reporter) {
        self.workspace.notes.iter().for_each(|note| reporter.note(note));
        let Some(borrowed) = &self.workspace.borrowed else { return };
        let ignored = (!borrowed.ignored.is_empty()).then(|| format!("; ignored: {}", some_of(&borrowed.ignored, 12)));
        reporter.note(&format!("using the tasks and variables of {}{}", borrowed.file, ignored.unwrap_or_default()));
        borrowed.mistakes.iter().for_each(|mistake| reporter.warning(mistake));
        let needs = self.workspace.config.tasks.values().flat_map(|task| task.depends_on.iter().flatten());
        let wanted: BTreeSet<&str> = tasks.iter().chain(needs).filter_map(|id| id.rsplit(['#', '^']).next()).collect();
        let unrunnable =
            borrowed.unrunnable.iter().filter(|(id, _)| id.rsplit('#').next().is_some_and(|it| wanted.contains(it)));
        let named = some_of(unrunnable.map(|(id, reason)| format!("{id} ({reason})")), 8);
        if !named.is_empty() {
            reporter.warning(&format!("rage cannot run these targets of {}: {named}", borrowed.file));
        }
    }

    /// `None` if anything may have changed, which the user is told.
    fn changed_files(&self, changes: Changes, reporter: &dyn Reporter) -> Option<BTreeSet<BString>> {
        match changes {
            Changes::Files { base, files } => {
                let listed =
                    if files.is_empty() { "no file".to_owned() } else { format!("only {}", some_of(&files, 3)) };
                self.comparisons.borrow_mut().push(format!("{listed} changed since {base}"));
                Some(files)
            }
            Changes::Unknown(reason) => {
                reporter.warning(&format!("everything counts as changed, because {reason}"));
                None
            }
        }
    }

    /// Without `users`, a change to one of the root's files counts for every package.
    fn changed_packages(&self, changes: Changes, users: Option<Users>) -> Packages {
        let workspace = &self.workspace;
        let everything = || (0..workspace.packages.len()).collect();
        let files = self.changed_files(changes, &Terminal::default());
        let Some(mut files) = files.filter(|files| !concerns_everything(workspace, files)) else { return everything() };
        let mut packages = packages_holding(workspace, &files);
        if packages.contains(&0) {
            files.retain(|path| workspace.package_holding(&path.to_path_lossy()) == 0);
            packages.extend(users.and_then(|users| users(&files)).unwrap_or_else(everything));
        }
        packages
    }

    /// What the filters select, or else the package that rage was started in. `None` is the whole workspace.
    pub fn scope(&self, filters: &[String], users: Option<Users>) -> Result<Option<Scope>> {
        if !filters.is_empty() {
            let changed =
                |revision: &str| Ok(self.changed_packages(Changes::since(&self.workspace.root, revision)?, users));
            return Ok(Some(rage_workspace::select(&self.workspace, filters, &self.cwd, &changed)?));
        }
        let package = self.workspace.package_holding(self.cwd.strip_prefix(&self.workspace.root)?);
        Ok((package != 0).then(|| Scope { packages: [package].into(), touches_root: false }))
    }

    /// The packages that the filters select and that the branch affects, whatever their tasks.
    pub fn packages(&self, filters: &[String], selection: &Selection) -> Result<Packages> {
        let all = || (usize::from(self.workspace.packages.len() > 1)..self.workspace.packages.len()).collect();
        let mut packages =
            if filters.is_empty() { all() } else { self.scope(filters, None)?.map_or_else(all, |it| it.packages) };
        if let Some(changes) = self.changes_on_branch(selection)? {
            packages = &packages & &self.workspace.with_dependents(self.changed_packages(changes, None));
        }
        Ok(packages)
    }

    pub fn graph(&self, request: Request, filters: &[String], options: Option<&Options>) -> Result<Graph> {
        let users = |files: &BTreeSet<BString>| {
            let whole = Graph::of_scripts(&self.workspace, request).ok()?;
            let uses = self.ask(&whole, options?, |run| rage_queries::may_use(run, files)).ok()?;
            Some(whole.tasks.iter().zip(uses).filter(|(_, uses)| *uses).map(|(task, _)| task.package).collect())
        };
        let scope = self.scope(filters, Some(&users))?;
        Ok(Graph::of_scripts(&self.workspace, Request { scope: scope.as_ref(), ..request })?)
    }

    fn ask<T>(&self, graph: &Graph, options: &Options, question: impl FnOnce(&Run) -> T) -> Result<T> {
        // The pathsets are of use even to a run that will not take hits.
        let options = Options { force: false, no_cache: false, non_strict: false, ..options.clone() };
        Ok(question(&rage_runner::prepare(
            &self.workspace,
            graph,
            &options,
            &Terminal::default(),
            &Control::default(),
        )?))
    }

    fn changes_on_branch(&self, selection: &Selection) -> Result<Option<Changes>> {
        let is_asked = selection.affected || selection.since.is_some();
        Ok(is_asked.then(|| Changes::on_branch(&self.workspace.root, selection.since.as_deref())).transpose()?)
    }

    /// With `--affected` or `--since`, only the tasks that the branch's changes may affect.
    pub fn narrow(
        &self,
        graph: Graph,
        selection: &Selection,
        options: &Options,
        reporter: &dyn Reporter,
    ) -> Result<Graph> {
        match self.changes_on_branch(selection)?.and_then(|changes| self.changed_files(changes, reporter)) {
            Some(files) => {
                let affected = self.ask(&graph, options, |run| rage_queries::affected(run, &files))?;
                Ok(graph.narrowed(&affected))
            }
            None => Ok(graph),
        }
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
