//! The tasks that a request needs, each after those that it waits for.

mod builder;

use std::{collections::BTreeSet, ffi::OsString, os::unix::ffi::OsStrExt, path::Path};

use bstr::BString;
use rage_cache::Hasher;
use rage_workspace::{TaskConfig, Workspace};

use builder::{Builder, Node};

use crate::{Error, script::Step, stdin::Stdin};

/// One script of one package, or one command.
#[derive(Clone, Debug)]
pub struct Task {
    /// `package#script`, or the program of a command.
    pub label: String,
    /// The label, with a hash of any arguments: other arguments make another task, with outputs of its own.
    pub id: String,
    /// The index of its package in the workspace.
    pub package: usize,
    /// The script's name. Empty for a command.
    pub script: String,
    /// Where it runs, relative to the root.
    pub dir: BString,
    /// Its settings.
    pub settings: TaskConfig,
    /// The tasks that it waits for, as indices.
    pub needs: Vec<usize>,
    /// Those of `needs` that only set the order.
    pub runtime_needs: Vec<usize>,
    /// It was asked for, and is not only a dependency.
    pub requested: bool,
    pub(crate) steps: Vec<Step>,
    pub(crate) stdin: Stdin,
}

impl Task {
    /// A command that is no package's script.
    pub(crate) fn alone(
        label: &str,
        dir: BString,
        package: usize,
        step: Step,
        settings: TaskConfig,
        stdin: Stdin,
    ) -> Self {
        let id = Hasher::new("command").field(1, &dir).field(2, step.bytes()).finish();
        Self {
            label: label.to_owned(),
            id: format!("{label} {}", id.short()),
            script: String::new(),
            needs: Vec::new(),
            runtime_needs: Vec::new(),
            requested: true,
            steps: vec![step],
            package,
            dir,
            settings,
            stdin,
        }
    }

    /// Whether it runs until it is stopped.
    pub fn is_persistent(&self) -> bool {
        self.settings.persistent.unwrap_or_else(|| TaskConfig::PERSISTENT.contains(&self.script.as_str()))
    }

    /// Whether it gets rage's own terminal.
    pub fn is_interactive(&self) -> bool {
        self.settings.interactive == Some(true)
    }

    /// Whether it is a command rather than a script.
    pub fn is_command(&self) -> bool {
        self.script.is_empty()
    }
}

/// Tasks, each after all that it needs.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// In that order.
    pub tasks: Vec<Task>,
    /// What the requested scripts are given.
    pub arguments: Vec<String>,
}

/// A task's id without the hash of its arguments.
pub(crate) fn label_of(id: &str) -> &str {
    id.rsplit_once(' ')
        .filter(|(_, hash)| hash.len() == 12 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
        .map_or(id, |(label, _)| label)
}

impl Graph {
    /// The graph for scripts or `package#script` ids. A bare script runs in `scope`, or else in every package.
    pub fn of_scripts(
        workspace: &Workspace,
        names: &[String],
        scope: Option<&BTreeSet<usize>>,
        arguments: &[String],
    ) -> Result<Self, Error> {
        let mut builder = Builder::new(workspace);
        builder.check_config()?;
        let mut requested = BTreeSet::new();
        for name in names {
            requested.extend(builder.request(name, scope)?);
        }
        builder.build(&requested, arguments)
    }

    /// The graph of one command, run in the absolute folder `cwd`.
    pub fn of_command(workspace: &Workspace, cwd: &Path, words: Vec<OsString>, settings: TaskConfig) -> Self {
        let dir = cwd.strip_prefix(&workspace.root).unwrap_or(cwd);
        let label = Path::new(&words[0]).file_name().unwrap_or(&words[0]).to_string_lossy().into_owned();
        let (package, dir) = (workspace.package_holding(dir), rage_cache::child(b"", dir.as_os_str().as_bytes()));
        let settings = settings.or(workspace.config.task("exec", "*"));
        Self {
            tasks: vec![Task::alone(&label, dir, package, Step::Program(words), settings, Stdin::of_this_process())],
            arguments: Vec::new(),
        }
    }

    /// Every script of every package. Where that has a cycle, in no order.
    pub fn of_everything(workspace: &Workspace) -> Self {
        let mut builder = Builder::new(workspace);
        let scripts = workspace.packages.iter().enumerate().map(|(index, package)| (index, &package.manifest.scripts));
        let nodes: BTreeSet<Node> =
            scripts.flat_map(|(index, all)| all.keys().map(move |it| (index, it.as_str()))).collect();
        let apart = |_| Self {
            tasks: nodes.iter().map(|node| Builder::new(workspace).task(*node, &[])).collect(),
            ..Self::default()
        };
        builder.build(&nodes, &[]).unwrap_or_else(apart)
    }

    /// Only the requested tasks that are `wanted`, and what those need.
    #[must_use]
    pub fn narrowed(self, wanted: &[bool]) -> Self {
        let mut kept: Vec<bool> =
            self.tasks.iter().zip(wanted).map(|(task, wanted)| task.requested && *wanted).collect();
        for (index, task) in self.tasks.iter().enumerate().rev() {
            task.needs.iter().for_each(|need| kept[*need] |= kept[index]);
        }
        let places: Vec<usize> =
            kept.iter().scan(0, |next, kept| Some(std::mem::replace(next, *next + usize::from(*kept)))).collect();
        let mut tasks: Vec<Task> =
            self.tasks.into_iter().zip(kept).filter_map(|(task, kept)| kept.then_some(task)).collect();
        for task in &mut tasks {
            task.needs.iter_mut().chain(&mut task.runtime_needs).for_each(|need| *need = places[*need]);
        }
        Self { tasks, ..self }
    }

    /// The tasks that one waits for, directly or not, nearest first.
    pub fn upstream(&self, task: usize, with_runtime_needs: bool) -> Vec<usize> {
        let mut seen = vec![false; self.tasks.len()];
        let mut found = vec![task];
        let mut next = 0;
        while let Some(task) = found.get(next).map(|index| &self.tasks[*index]) {
            let needs = task.needs.iter().filter(|need| with_runtime_needs || !task.runtime_needs.contains(need));
            found.extend(needs.filter(|need| !std::mem::replace(&mut seen[**need], true)));
            next += 1;
        }
        found.split_off(1)
    }
}
