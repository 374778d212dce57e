//! The tasks that a request needs, each after those that it waits for.

use std::{collections::BTreeSet, ffi::OsString, path::Path};

use rage_workspace::{TaskConfig, Workspace};

use crate::{Asked, Error, Request, Stdin, Step, Task, builder::Builder, cycles::Node, request::check_config};

/// Tasks, each after all that it needs.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// In that order.
    pub tasks: Vec<Task>,
    /// The names that were typed.
    pub asked: Vec<Asked>,
    /// What the requested scripts are given.
    pub arguments: Vec<String>,
    /// Whether the tasks that were not named are left out.
    pub is_only: bool,
    /// What the user should know about it.
    pub notes: BTreeSet<String>,
}

impl Graph {
    /// The graph for scripts or `package#script` ids.
    pub fn of_scripts(workspace: &Workspace, request: Request) -> Result<Self, Error> {
        check_config(workspace)?;
        if !request.arguments.iter().all(|argument| workspace.settings.dialect().can_pass(argument)) {
            return Err(Error::LineBreak);
        }
        let mut notes = BTreeSet::new();
        let scope = request.scope.map(|scope| scope.with(request.pinned_packages(workspace)));
        let asked = request.names.iter().map(|typed| Asked::resolve(workspace, typed, scope.as_ref(), &mut notes));
        let asked: Vec<Asked> = asked.collect::<Result<_, _>>()?;
        let requested = asked.iter().flat_map(|it| it.packages.iter().map(|package| (*package, it.name.script())));
        let mut builder = Builder::new(workspace, request);
        let tasks = builder.build(&requested.collect())?;
        notes.append(&mut builder.notes);
        Ok(Self { tasks, asked, arguments: request.arguments.to_vec(), is_only: request.only, notes })
    }

    /// The graph of one command, run in the absolute folder `cwd`.
    pub fn of_command(
        workspace: &Workspace,
        cwd: &Path,
        words: Vec<OsString>,
        settings: TaskConfig,
        stdin: Stdin,
    ) -> Self {
        let dir = cwd.strip_prefix(&workspace.root).unwrap_or(cwd);
        let label = Path::new(&words[0]).file_name().unwrap_or(&words[0]).to_string_lossy().into_owned();
        let package = workspace.package_holding(dir);
        let dir = rage_cache::child(b"", &rage_system::fs::with_slashes(dir));
        let settings = settings.or(workspace.config.task("exec", "*"));
        Self {
            tasks: vec![Task::alone(&label, dir, package, Step::Program(words), settings, stdin)],
            ..Self::default()
        }
    }

    /// Every script of every package. Where that has a cycle, in no order.
    pub fn of_everything(workspace: &Workspace) -> Self {
        let mut builder = Builder::new(workspace, Request::default());
        let scripts = workspace.packages.iter().enumerate().map(|(index, package)| (index, &package.manifest.scripts));
        let nodes: BTreeSet<Node> =
            scripts.flat_map(|(index, all)| all.keys().map(move |it| (index, it.as_str()))).collect();
        let tasks = builder
            .build(&nodes)
            .unwrap_or_else(|_| nodes.iter().map(|node| builder.task(*node, Vec::new())).collect());
        Self { tasks, ..Self::default() }
    }

    /// Only the requested tasks that are `wanted`, and what those need.
    #[must_use]
    pub fn narrowed(self, wanted: &[bool]) -> Self {
        let found =
            self.with_needs((0..self.tasks.len()).filter(|index| self.tasks[*index].requested && wanted[*index]));
        let kept: Vec<bool> = (0..self.tasks.len()).map(|index| found.contains(&index)).collect();
        let positions: Vec<usize> =
            kept.iter().scan(0, |next, kept| Some(std::mem::replace(next, *next + usize::from(*kept)))).collect();
        let mut tasks: Vec<Task> =
            self.tasks.into_iter().zip(kept).filter_map(|(task, kept)| kept.then_some(task)).collect();
        for task in &mut tasks {
            for need in task.needs.iter_mut().chain(&mut task.runtime_needs).chain(&mut task.companions) {
                *need = positions[*need];
            }
        }
        Self { tasks, ..self }
    }

    /// These tasks, and all that comes with them.
    pub fn with_needs(&self, tasks: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        let mut found = BTreeSet::from_iter(tasks);
        let mut pending = Vec::from_iter(found.iter().copied());
        while let Some(task) = pending.pop().map(|index| &self.tasks[index]) {
            pending.extend(task.needs.iter().chain(&task.companions).filter(|other| found.insert(**other)));
        }
        found
    }

    /// For each task, whether it and all that comes with it are cached. Selecting such a task in vain costs only hits.
    pub fn wholly_cached(&self) -> Vec<bool> {
        let mut cached: Vec<bool> = self.tasks.iter().map(|task| task.reason_never_cached().is_none()).collect();
        loop {
            let before = cached.clone();
            for (index, task) in self.tasks.iter().enumerate() {
                cached[index] &= task.needs.iter().chain(&task.companions).all(|other| cached[*other]);
            }
            if cached == before {
                return cached;
            }
        }
    }

    /// The tasks that one waits for, directly or not, nearest first.
    pub fn upstream(&self, task: usize) -> Vec<usize> {
        self.reachable_from(task, |_, _| true)
    }

    /// Those of them whose outputs it is built from. A task that it needs only at run time is not among them.
    pub fn dependencies_of(&self, task: usize) -> Vec<usize> {
        self.reachable_from(task, |task, need| !task.runtime_needs.contains(need))
    }

    fn reachable_from(&self, task: usize, follows: impl Fn(&Task, &usize) -> bool) -> Vec<usize> {
        let mut seen = vec![false; self.tasks.len()];
        let mut found = vec![task];
        let mut next = 0;
        while let Some(task) = found.get(next).map(|index| &self.tasks[*index]) {
            let needs = task.needs.iter().filter(|need| follows(task, need));
            found.extend(needs.filter(|need| !std::mem::replace(&mut seen[**need], true)));
            next += 1;
        }
        found.split_off(1)
    }
}
