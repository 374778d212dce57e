//! `nx.json`, with each package's `project.json` and the `nx` key of its manifest. Nx's plugins are not run.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;

use super::{
    nx_commands::shell_command,
    peer::{Declaration, FileSet, Peer, Unused, drop_dangling, id, note_unused, read_optional},
};
use crate::{Borrowed, Config, Error, TaskConfig, Workspace};

const FILE: &str = "nx.json";
/// What Nx restores for a `build` that names no outputs.
const DEFAULT_OUTPUTS: [&str; 3] = ["dist", "build", "public"];

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
struct File {
    name: Option<String>,
    #[serde(alias = "targetDefaults")]
    targets: BTreeMap<String, Target>,
    named_inputs: BTreeMap<String, Vec<Value>>,
    /// Before Nx 16, the root's was an object of files.
    implicit_dependencies: Value,
    /// Before Nx 17, this listed the targets that are cached.
    tasks_runner_options: Value,
    #[serde(flatten)]
    unused: Unused,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
struct Target {
    depends_on: Option<Vec<Value>>,
    inputs: Option<Vec<Value>>,
    outputs: Option<Vec<String>>,
    cache: Option<bool>,
    continuous: Option<bool>,
    executor: Option<String>,
    command: Option<String>,
    options: serde_json::Map<String, Value>,
    #[serde(flatten)]
    unused: Unused,
}

#[derive(Deserialize)]
struct Manifest {
    nx: Option<File>,
}

pub struct Nx {
    root: File,
    /// Each package's files, the strongest first.
    own: Vec<Vec<File>>,
}

/// The entries of `projects`, which may be one name or a list.
fn projects(entry: &Value) -> Vec<&str> {
    let listed = entry["projects"].as_array().into_iter().flatten();
    listed.chain([&entry["projects"]]).filter_map(Value::as_str).collect()
}

fn is_about_dependencies(entry: &Value) -> bool {
    entry["dependencies"] == true || projects(entry) == ["dependencies"]
}

/// A glob as `rage.json` would have it. `?(a|b)` and its kin become one glob for each choice.
fn globs(written: &str) -> Vec<String> {
    let group = written.find(')').and_then(|close| Some((written[..close].rfind('(')?, close)));
    let group = group.filter(|(open, _)| written[..*open].ends_with(['?', '+', '@', '*']) && written.len() < 200);
    let Some((open, close)) = group else {
        let anchored = written.replace("{workspaceRoot}/{projectRoot}", ".").replace("{workspaceRoot}/", "//");
        return vec![anchored.replace("{projectRoot}", ".")];
    };
    let optional = written[..open].ends_with(['?', '*']).then_some("");
    let choices = written[open + 1..close].split('|').chain(optional);
    choices.flat_map(|choice| globs(&format!("{}{choice}{}", &written[..open - 1], &written[close + 1..]))).collect()
}

impl Nx {
    pub fn load(workspace: &Workspace) -> Result<Option<Self>, Error> {
        let Some(root) = read_optional(&workspace.root.join(FILE))? else { return Ok(None) };
        let own = workspace.packages.iter().map(|package| {
            let dir = workspace.root.join(&package.dir);
            let in_manifest = read_optional::<Manifest>(&dir.join("package.json")).ok().flatten().and_then(|it| it.nx);
            Ok(read_optional(&dir.join("project.json"))?.into_iter().chain(in_manifest).collect())
        });
        Ok(Some(Self { root, own: own.collect::<Result<_, Error>>()? }))
    }

    fn files(&self, package: usize) -> impl Iterator<Item = &File> {
        self.own[package].iter().chain([&self.root])
    }

    fn target(&self, package: usize, name: &str) -> Target {
        self.files(package).filter_map(|file| file.targets.get(name).cloned()).fold(Target::default(), |own, base| {
            Target {
                depends_on: own.depends_on.or(base.depends_on),
                inputs: own.inputs.or(base.inputs),
                outputs: own.outputs.or(base.outputs),
                cache: own.cache.or(base.cache),
                continuous: own.continuous.or(base.continuous),
                executor: own.executor.or(base.executor),
                command: own.command.or(base.command),
                options: base.options.into_iter().chain(own.options).collect(),
                unused: Unused::new(),
            }
        })
    }

    /// The name that Nx has for a package.
    fn project_name<'a>(&'a self, workspace: &'a Workspace, package: usize) -> &'a str {
        self.own[package].iter().find_map(|file| file.name.as_deref()).unwrap_or(&workspace.packages[package].name)
    }

    /// The packages that one depends on by its `implicitDependencies`, with `!` for those that it does not.
    fn implicit_dependencies(&self, workspace: &Workspace, package: usize) -> Vec<String> {
        let written = self.own[package].iter().filter_map(|file| file.implicit_dependencies.as_array()).flatten();
        let mut names = Vec::new();
        for pattern in written.filter_map(Value::as_str) {
            let Ok(glob) = globset::Glob::new(pattern.trim_start_matches('!')).map(|it| it.compile_matcher()) else {
                continue;
            };
            let others = (1..workspace.packages.len())
                .filter(|it| *it != package && glob.is_match(self.project_name(workspace, *it)));
            let sign = if pattern.starts_with('!') { "!" } else { "" };
            names.extend(others.map(|other| format!("{sign}{}", workspace.packages[other].name)));
        }
        names
    }

    /// Makes commands of the targets that only run some, and names the others.
    fn add_commands(&self, workspace: &Workspace, config: &mut Config, borrowed: &mut Borrowed) {
        for (index, package) in workspace.packages.iter().enumerate() {
            for name in self.own[index].iter().flat_map(|file| file.targets.keys()).collect::<BTreeSet<_>>() {
                let Target { executor, command, mut options, .. } = self.target(index, name);
                let executor = executor.or(command.as_ref().map(|_| "nx:run-commands".into()));
                options.extend(command.map(|text| ("command".into(), text.into())));
                match shell_command(executor.as_deref(), &options, package, self.project_name(workspace, index), name) {
                    Ok(None) => {}
                    Ok(command) => config.tasks.entry(id(package, name)).or_default().command = command,
                    Err(reason) => borrowed.unrunnable.push((id(package, name), reason)),
                }
            }
        }
        let tracked = crate::git::tracked_files(&workspace.root);
        for dir in tracked.iter().filter_map(|path| str::from_utf8(path).ok()?.strip_suffix("/project.json")) {
            let is_package = workspace.packages.iter().any(|package| package.dir == dir);
            let file = (!is_package)
                .then(|| read_optional::<File>(&workspace.root.join(dir).join("project.json")).ok()?)
                .flatten();
            let targets = file.into_iter().flat_map(|file| file.targets.into_keys());
            borrowed
                .unrunnable
                .extend(targets.map(|name| (format!("{dir}#{name}"), "its project is no workspace package".into())));
        }
    }

    fn settings(&self, workspace: &Workspace, target: &Target) -> TaskConfig {
        let in_project = |project: &str, task: &str| {
            let renamed = (0..self.own.len()).find(|package| self.project_name(workspace, *package) == project);
            renamed.map_or(format!("{project}#{task}"), |package| id(&workspace.packages[package], task))
        };
        let needs = |entry: &Value| match (entry.as_str(), entry["target"].as_str().unwrap_or_default()) {
            (Some(written), _) => {
                let is_project = |(project, task): &(&str, &str)| {
                    let is_script = workspace.packages.iter().any(|it| it.manifest.scripts.contains_key(written));
                    !is_script && !project.starts_with('^') && !task.is_empty()
                };
                vec![
                    written
                        .split_once(':')
                        .filter(is_project)
                        .map_or(written.into(), |(it, task)| in_project(it, task)),
                ]
            }
            (None, task) if is_about_dependencies(entry) => vec![format!("^{task}")],
            (None, task) if matches!(projects(entry)[..], [] | ["self"]) => vec![task.to_owned()],
            (None, task) => projects(entry).into_iter().map(|project| in_project(project, task)).collect(),
        };
        TaskConfig {
            depends_on: target.depends_on.as_ref().map(|entries| entries.iter().flat_map(needs).collect()),
            cache: target.cache,
            persistent: target.continuous,
            ..TaskConfig::default()
        }
    }

    /// Adds one input of a package. `seen` holds the named inputs that have been added, by package.
    fn add_input<'a>(&'a self, walk: &mut Walk<'a>, package: usize, input: &'a Value, own: &mut Vec<String>) {
        let (name, in_dependencies) = match input.as_str().or(input["fileset"].as_str()).or(input["input"].as_str()) {
            Some(glob) if glob.contains("Root}") && !glob.starts_with('^') => return own.extend(globs(glob)),
            Some(name) => (name.trim_start_matches('^'), name.starts_with('^') || is_about_dependencies(input)),
            None => {
                walk.follows_all |= input.get("dependentTasksOutputFiles").is_some();
                return;
            }
        };
        if in_dependencies {
            let all = walk.workspace.with_dependencies([package].into());
            walk.pending.extend(all.into_iter().filter(|other| *other != package).map(|other| (other, name)));
        } else {
            self.add_named(walk, package, name, own);
        }
    }

    fn add_named<'a>(&'a self, walk: &mut Walk<'a>, package: usize, name: &'a str, own: &mut Vec<String>) {
        if !walk.seen.insert((package, name)) {
            return;
        }
        match self.files(package).find_map(|file| file.named_inputs.get(name)) {
            Some(inputs) => inputs.iter().for_each(|input| self.add_input(walk, package, input, own)),
            None if name == "default" => own.push("**".into()),
            None => own.extend(globs(name)),
        }
    }
}

struct Walk<'a> {
    workspace: &'a Workspace,
    pending: Vec<(usize, &'a str)>,
    seen: BTreeSet<(usize, &'a str)>,
    follows_all: bool,
}

impl<'a> Walk<'a> {
    fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, pending: Vec::new(), seen: BTreeSet::new(), follows_all: false }
    }
}

impl Peer for Nx {
    fn file(&self) -> &'static str {
        FILE
    }

    fn translate(&self, workspace: &Workspace) -> (Config, Borrowed) {
        let mut config = Config::default();
        let mut ignored = BTreeSet::new();
        note_unused(&self.root.unused, &mut ignored);
        ignored.extend((!self.root.named_inputs.is_empty()).then(|| "namedInputs".into()));
        let own = workspace.packages.iter().zip(&self.own);
        let own = own.flat_map(|(package, files)| files.iter().rev().map(move |file| (Some(package), file)));
        for (package, file) in [(None, &self.root)].into_iter().chain(own) {
            for (name, target) in &file.targets {
                note_unused(&target.unused, &mut ignored);
                ignored.extend(target.inputs.as_ref().map(|_| "inputs".into()));
                ignored.extend(target.outputs.as_ref().map(|_| "outputs".into()));
                let key = package.map_or(name.clone(), |package| id(package, name));
                let settings = self.settings(workspace, target).or(config.tasks.remove(&key).unwrap_or_default());
                config.tasks.extend((settings != TaskConfig::default()).then_some((key, settings)));
            }
        }
        for (index, package) in workspace.packages.iter().enumerate() {
            let names = Some(self.implicit_dependencies(workspace, index)).filter(|names| !names.is_empty());
            config.implicit_dependencies.extend(names.map(|names| (package.name.clone(), names)));
        }
        let mut borrowed = Borrowed { file: FILE, ignored, ..Borrowed::default() };
        self.add_commands(workspace, &mut config, &mut borrowed);
        drop_dangling(&mut config, workspace, &mut borrowed);
        (config, borrowed)
    }

    fn inputs(&self, workspace: &Workspace, package: usize, name: &str) -> Vec<String> {
        let inputs = self.target(package, name).inputs.unwrap_or_else(|| vec!["default".into()]);
        let (mut walk, mut own) = (Walk::new(workspace), Vec::new());
        for input in &inputs {
            self.add_input(&mut walk, package, input, &mut own);
        }
        own
    }

    fn declaration(&self, workspace: &Workspace, package: usize, name: &str) -> Option<Declaration> {
        let target = self.target(package, name);
        let listed = self.root.tasks_runner_options["default"]["options"]["cacheableOperations"].as_array();
        target.cache.unwrap_or(listed.is_some_and(|names| names.contains(&name.into()))).then_some(())?;
        let inputs = target.inputs.unwrap_or_else(|| vec!["default".into(), "^default".into()]);
        let mut walk = Walk::new(workspace);
        let mut own =
            vec!["package.json".into(), "project.json".into(), "//tsconfig.base.json".into(), "//.gitignore".into()];
        for input in &inputs {
            self.add_input(&mut walk, package, input, &mut own);
        }
        let mut hashed = vec![FileSet { package, globs: own, with_ignored: false }];
        while let Some((package, name)) = walk.pending.pop() {
            let mut globs = Vec::new();
            self.add_named(&mut walk, package, name, &mut globs);
            hashed.extend((!globs.is_empty()).then_some(FileSet { package, globs, with_ignored: false }));
        }
        let mut follows: BTreeSet<usize> = hashed.iter().map(|set| set.package).collect();
        if walk.follows_all {
            follows = workspace.with_dependencies(follows);
        }
        let by_default = || DEFAULT_OUTPUTS.iter().filter(|_| name == "build").map(|it| (*it).to_owned()).collect();
        let outputs =
            target.outputs.map_or_else(by_default, |written| written.iter().flat_map(|it| globs(it)).collect());
        Some(Declaration { hashed, follows: follows.into_iter().map(|package| (package, None)).collect(), outputs })
    }
}
