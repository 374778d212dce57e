//! `turbo.json`, at the root and in packages.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use serde::Deserialize;

use super::{
    peer::{Declaration, FileSet, Peer, Unused, drop_dangling, id, note_unused, read_optional},
    turbo_variables::unasked,
};
use crate::{
    Borrowed, Concurrency, Config, EnvMode, Error, OutputLogs, ROOT_PACKAGE, TaskConfig, TurboRemote, Ui, Workspace,
};

const FILES: [&str; 2] = ["turbo.json", "turbo.jsonc"];
const EXTENDS: &str = "$TURBO_EXTENDS$";
const DEFAULT_INPUTS: &str = "$TURBO_DEFAULT$";

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
struct File {
    tasks: BTreeMap<String, Task>,
    /// What Turborepo 1 called `tasks`.
    pipeline: BTreeMap<String, Task>,
    extends: Vec<String>,
    #[serde(alias = "env")]
    global_env: Vec<String>,
    #[serde(alias = "passThroughEnv")]
    global_pass_through_env: Option<Vec<String>>,
    #[serde(alias = "inputs")]
    global_dependencies: Vec<String>,
    env_mode: Option<String>,
    concurrency: Option<Concurrency>,
    ui: Option<String>,
    remote_cache: TurboRemote,
    /// Newer files keep the settings above in here.
    global: Option<Box<File>>,
    #[serde(flatten)]
    unused: Unused,
}

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
struct Task {
    depends_on: Option<Vec<String>>,
    env: Option<Vec<String>>,
    pass_through_env: Option<Vec<String>>,
    inputs: Option<Vec<Input>>,
    outputs: Option<Vec<String>>,
    cache: Option<bool>,
    persistent: Option<bool>,
    interactive: Option<bool>,
    interruptible: Option<bool>,
    with: Option<Vec<String>>,
    #[serde(alias = "outputMode")]
    output_logs: Option<OutputLogs>,
    extends: Option<bool>,
    #[serde(flatten)]
    unused: Unused,
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(untagged, rename_all_fields = "camelCase", expecting = "an input is a glob, or an object with `globs`")]
enum Input {
    Glob(String),
    Deferred {
        #[serde(default)]
        globs: Vec<String>,
        #[serde(default)]
        with_defaults: bool,
    },
}

fn inherit<T: Clone + PartialEq>(own: &Option<Vec<T>>, base: Option<Vec<T>>, mark: T) -> Option<Vec<T>> {
    let Some(own) = own else { return base };
    let inherited = base.filter(|_| own.contains(&mark)).unwrap_or_default();
    Some(inherited.into_iter().chain(own.iter().filter(|item| **item != mark).cloned()).collect())
}

impl Task {
    /// `None` if all that it says is that the package does not inherit the task.
    fn over(&self, base: Option<Self>) -> Option<Self> {
        let unused = Unused::new();
        (Self { unused, ..self.clone() } != Self { extends: Some(false), ..Self::default() }).then_some(())?;
        let base = base.filter(|_| self.extends != Some(false)).unwrap_or_default();
        Some(Self {
            depends_on: inherit(&self.depends_on, base.depends_on, EXTENDS.into()),
            env: inherit(&self.env, base.env, EXTENDS.into()),
            pass_through_env: inherit(&self.pass_through_env, base.pass_through_env, EXTENDS.into()),
            inputs: inherit(&self.inputs, base.inputs, Input::Glob(EXTENDS.into())),
            outputs: inherit(&self.outputs, base.outputs, EXTENDS.into()),
            cache: self.cache.or(base.cache),
            persistent: self.persistent.or(base.persistent),
            interactive: self.interactive.or(base.interactive),
            interruptible: self.interruptible.or(base.interruptible),
            with: inherit(&self.with, base.with, EXTENDS.into()),
            output_logs: self.output_logs.or(base.output_logs),
            ..Self::default()
        })
    }

    /// Turborepo 1 listed variables among the dependencies, as `$NAME`.
    fn needs(&self) -> impl Iterator<Item = &String> {
        self.depends_on.iter().flatten().filter(|need| !need.starts_with('$'))
    }

    fn variables(&self) -> Vec<String> {
        self.env.iter().flatten().cloned().chain(dollar_names(self.depends_on.iter().flatten())).collect()
    }

    fn file_sets(&self, package: usize) -> [FileSet; 2] {
        let written = self.inputs.iter().flatten().flat_map(|input| match input {
            Input::Glob(glob) => vec![glob.clone()],
            Input::Deferred { globs, with_defaults } => {
                globs.iter().cloned().chain(with_defaults.then(|| DEFAULT_INPUTS.into())).collect()
            }
        });
        let (defaults, globs): (Vec<String>, Vec<String>) =
            written.map(anchor).partition(|glob| glob == DEFAULT_INPUTS);
        let all = (!defaults.is_empty() || globs.is_empty()).then(|| "**".to_owned());
        let exclusions = globs.iter().filter(|glob| glob.starts_with('!')).cloned();
        [
            FileSet { package, globs: all.into_iter().chain(exclusions).collect(), with_ignored: false },
            FileSet { package, globs, with_ignored: true },
        ]
    }
}

fn anchor(glob: String) -> String {
    glob.replace("$TURBO_ROOT$/", "//")
}

fn dollar_names<'a>(written: impl Iterator<Item = &'a String>) -> impl Iterator<Item = String> {
    written.filter_map(|item| item.strip_prefix('$')).filter(|name| !name.contains('$')).map(str::to_owned)
}

/// What the workspace's `turbo.json` says of the remote cache, also where a `rage.json` takes its place.
pub fn turbo_remote(workspace: &Workspace) -> Option<TurboRemote> {
    if let Some(borrowed) = &workspace.borrowed {
        return FILES.contains(&borrowed.file).then(|| borrowed.remote.clone());
    }
    let file = FILES.into_iter().find_map(|name| read_optional::<File>(&workspace.root.join(name)).ok()?)?;
    Some(file.global.map_or(file.remote_cache, |global| global.remote_cache))
}

pub struct Turbo {
    name: &'static str,
    root: File,
    /// By package.
    own: BTreeMap<usize, File>,
    is_loose: bool,
}

impl Turbo {
    pub fn load(workspace: &Workspace, root_file: Option<&Path>) -> Result<Option<Self>, Error> {
        let read = |dir: &str| {
            let found = |name| read_optional::<File>(&workspace.root.join(dir).join(name)).transpose();
            FILES.into_iter().find_map(|name| Some(found(name)?.map(|file| (name, file)))).transpose()
        };
        let given = root_file.map(crate::read_json::<File>).transpose()?.map(|file| (FILES[0], file));
        let Some((name, mut root)) = given.map_or_else(|| read(""), |given| Ok(Some(given)))? else { return Ok(None) };
        if let Some(mut global) = root.global.take() {
            (global.tasks, global.pipeline) = (root.tasks, root.pipeline);
            global.unused.append(&mut root.unused);
            root = *global;
        }
        let is_loose = root.env_mode.as_deref().map_or(!root.pipeline.is_empty(), |mode| mode != "strict");
        let mut own = BTreeMap::new();
        for (index, package) in workspace.packages.iter().enumerate().skip(1) {
            own.extend(read(&package.dir)?.map(|(_, file)| (index, file)));
        }
        for file in own.values_mut().chain([&mut root]) {
            file.tasks.append(&mut file.pipeline);
        }
        Ok(Some(Self { name, root, own, is_loose }))
    }

    /// The package files that apply to a package, the weakest first.
    fn layers(&self, workspace: &Workspace, package: usize, found: &mut Vec<usize>) {
        let Some(file) = self.own.get(&package).filter(|_| !found.contains(&package)) else { return };
        found.insert(0, package);
        let bases = file.extends.iter().rev().filter_map(|name| workspace.package_named(name));
        for base in bases {
            self.layers(workspace, base, found);
        }
    }

    fn task(&self, workspace: &Workspace, package: usize, name: &str) -> Option<Task> {
        let general = self.root.tasks.get(name).filter(|_| package != 0 || workspace.packages.len() == 1);
        let at_root = self.root.tasks.get(&id(&workspace.packages[package], name)).or(general).cloned();
        let mut layers = Vec::new();
        self.layers(workspace, package, &mut layers);
        let own = layers.iter().filter_map(|layer| self.own[layer].tasks.get(name));
        own.fold(at_root, |base, task| task.over(base))
    }

    fn all_tasks(&self) -> impl Iterator<Item = &Task> {
        self.own.values().chain([&self.root]).flat_map(|file| file.tasks.values())
    }

    /// `general` is the task of that name in every package, which rage would fill gaps from.
    fn settings(&self, name: &str, task: &Task, general: Option<&Task>) -> TaskConfig {
        let flag =
            |field: fn(&Task) -> Option<bool>, default: bool| field(task).or(general.and_then(field).map(|_| default));
        // To rage a `dev` is a server unless told otherwise, and nothing would wait for its end.
        let is_awaited =
            || self.all_tasks().flat_map(Task::needs).any(|need| need.rsplit(['^', '#']).next() == Some(name));
        TaskConfig {
            depends_on: Some(task.needs().cloned().collect()),
            env: Some(task.variables()).filter(|names| !names.is_empty()),
            pass_through_env: task.pass_through_env.clone().filter(|names| !names.is_empty()),
            cache: flag(|task| task.cache, true),
            persistent: flag(|task| task.persistent, false)
                .or_else(|| (TaskConfig::PERSISTENT.contains(&name) && is_awaited()).then_some(false)),
            interactive: flag(|task| task.interactive, false),
            interruptible: flag(|task| task.interruptible, false),
            with: task.with.clone().or(general.and_then(|it| it.with.as_ref()).map(|_| Vec::new())),
            output_logs: task.output_logs.or(general.and_then(|it| it.output_logs).map(|_| OutputLogs::Full)),
            ..TaskConfig::default()
        }
    }

    fn for_every_task(&self, workspace: &Workspace) -> TaskConfig {
        let env = self.root.global_env.iter().cloned().chain(dollar_names(self.root.global_dependencies.iter()));
        TaskConfig {
            // Even an empty list makes the tasks strict.
            env: Some(env.collect()).filter(|names: &Vec<_>| !names.is_empty() || !self.is_loose),
            infer_env: Some(unasked(workspace)),
            pass_through_env: self.root.global_pass_through_env.clone(),
            ..TaskConfig::default()
        }
    }

    fn ignored(&self) -> BTreeSet<String> {
        let mut ignored = BTreeSet::new();
        for file in self.own.values().chain([&self.root]) {
            note_unused(&file.unused, &mut ignored);
        }
        for task in self.all_tasks() {
            note_unused(&task.unused, &mut ignored);
            ignored.extend(task.inputs.as_ref().map(|_| "inputs".into()));
            ignored.extend(task.outputs.as_ref().map(|_| "outputs".into()));
        }
        ignored
    }
}

/// A task that a package lacks runs there only if another depends on it, and then waits for nothing.
fn undefined() -> TaskConfig {
    TaskConfig { enabled: Some(false), depends_on: Some(Vec::new()), ..TaskConfig::default() }
}

/// A task that is defined only for some packages does not run in the others.
fn confine_to_their_packages(tasks: &mut BTreeMap<String, TaskConfig>) {
    let names = tasks.keys().filter_map(|key| Some(key.split_once('#')?.1.to_owned()));
    let confined: BTreeSet<String> = names.filter(|name| !tasks.contains_key(name)).collect();
    for (_, task) in
        tasks.iter_mut().filter(|(key, _)| key.split_once('#').is_some_and(|(_, name)| confined.contains(name)))
    {
        task.enabled.get_or_insert(true);
    }
    tasks.extend(confined.into_iter().map(|name| (name, undefined())));
}

impl Peer for Turbo {
    fn file(&self) -> &'static str {
        self.name
    }

    fn translate(&self, workspace: &Workspace) -> (Config, Borrowed) {
        let general = |key: &str, name: &str| self.root.tasks.get(name).filter(|_| key != name);
        let mut tasks = BTreeMap::new();
        for (key, task) in &self.root.tasks {
            let name = key.split_once('#').map_or(key.as_str(), |(_, name)| name);
            tasks.insert(key.clone(), self.settings(name, task, general(key, name)));
        }
        for package in self.own.keys() {
            let mut layers = Vec::new();
            self.layers(workspace, *package, &mut layers);
            for name in layers.iter().flat_map(|layer| self.own[layer].tasks.keys()) {
                let key = id(&workspace.packages[*package], name);
                let settings = match self.task(workspace, *package, name) {
                    Some(task) => self.settings(name, &task, general(&key, name)),
                    // The package has opted out of the task, so it does not run even for others that depend on it.
                    None => TaskConfig { command: Some(String::new()), ..undefined() },
                };
                if tasks.contains_key(&key) || tasks.get(name) != Some(&settings) {
                    tasks.insert(key, settings);
                }
            }
        }
        confine_to_their_packages(&mut tasks);
        tasks.insert("*".into(), self.for_every_task(workspace));
        let File { concurrency, ui, global_dependencies, remote_cache, .. } = &self.root;
        let ui = ui.as_ref().map(|name| if name == "tui" { Ui::Tui } else { Ui::Stream });
        let env_mode = if self.is_loose { EnvMode::Inherit } else { EnvMode::Auto };
        let mut config = Config { tasks, env_mode, concurrency: *concurrency, ui, ..Config::default() };
        let mut borrowed = Borrowed {
            file: self.name,
            ignored: self.ignored(),
            global_files: global_dependencies.clone(),
            remote: remote_cache.clone(),
            ..Borrowed::default()
        };
        drop_dangling(&mut config, workspace, &mut borrowed);
        (config, borrowed)
    }

    fn inputs(&self, workspace: &Workspace, package: usize, name: &str) -> Vec<String> {
        let [_, written] = self.task(workspace, package, name).unwrap_or_default().file_sets(package);
        written.globs
    }

    fn declaration(&self, workspace: &Workspace, package: usize, name: &str) -> Option<Declaration> {
        let task = self.task(workspace, package, name).filter(|task| task.cache != Some(false))?;
        let whole = |package| FileSet { package, globs: vec!["**".into()], with_ignored: false };
        let tooling = workspace.with_dependencies([0].into());
        let mut hashed: Vec<FileSet> = tooling.into_iter().skip(1).map(whole).collect();
        let global = self.root.global_dependencies.iter().cloned().map(anchor);
        hashed.push(FileSet { package: 0, globs: global.collect(), with_ignored: true });
        // A task's hash holds those of the tasks before it, even in packages that lack the script.
        let mut pending = vec![(package, name.to_owned())];
        let mut seen = BTreeSet::new();
        while let Some((package, name)) = pending.pop() {
            if !seen.insert((package, Some(name.clone()))) {
                continue;
            }
            let task = self.task(workspace, package, &name).unwrap_or_default();
            hashed.extend(task.file_sets(package));
            hashed.push(FileSet { package, globs: vec!["package.json".into(), FILES[0].into()], with_ignored: true });
            for need in task.needs() {
                let (packages, name) = match (need.strip_prefix('^'), need.split_once('#')) {
                    (Some(name), _) => (workspace.packages[package].dependencies.clone(), name),
                    (_, Some((ROOT_PACKAGE, name))) => (vec![0], name),
                    (_, Some((other, name))) => (workspace.package_named(other).into_iter().collect(), name),
                    _ => (vec![package], need.as_str()),
                };
                pending.extend(packages.into_iter().map(|package| (package, name.to_owned())));
            }
        }
        let outputs = task.outputs.into_iter().flatten().map(anchor).collect();
        Some(Declaration { hashed, follows: seen.into_iter().collect(), outputs })
    }
}
