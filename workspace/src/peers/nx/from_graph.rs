//! Makes packages and tasks of the project graph that Nx itself gave.

use std::collections::{BTreeMap, HashMap};

use rage_system::shell::Dialect;
use serde::Deserialize;

use super::{
    commands::{Launch, launch},
    depends_on::Resolver,
    project::{Projects, Settings, Target},
};
use crate::{
    Config, Error, Manifest, NX_FILE, NxProject, NxTarget, Package, ROOT_PACKAGE, TaskConfig, Workspace,
    peers::peer::id,
};

/// What `nx graph --file` writes.
#[derive(Deserialize)]
struct Answer {
    graph: ProjectGraph,
}

#[derive(Deserialize)]
pub struct ProjectGraph {
    nodes: BTreeMap<String, Node>,
    dependencies: BTreeMap<String, Vec<Dependency>>,
}

#[derive(Deserialize)]
struct Node {
    data: Settings,
}

#[derive(Deserialize)]
struct Dependency {
    target: String,
}

/// The part of `nx.json` that the graph does not repeat.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object")]
struct NxJson {
    #[serde(default)]
    named_inputs: BTreeMap<String, Vec<serde_json::Value>>,
}

/// A project's folder as a package has it.
fn dir_of(project: &Settings) -> &str {
    Some(project.root.trim_start_matches("./").trim_end_matches('/')).filter(|dir| *dir != ".").unwrap_or_default()
}

impl ProjectGraph {
    pub fn parse(answer: &str) -> Result<Self, Error> {
        let answer: Answer = serde_json::from_str(answer)
            .map_err(|error| Error::Nx(format!("its project graph is not as rage expects: {error}")))?;
        Ok(answer.graph)
    }

    /// Adds a package for each project that is none yet, and gives each project the dependencies that Nx found.
    pub fn shape(&self, workspace: &mut Workspace) -> Result<(), Error> {
        let packages = &mut workspace.packages;
        let dirs = |indices: &[usize]| indices.iter().map(|it| packages[*it].dir.clone()).collect::<Vec<_>>();
        let mut edges: HashMap<String, Vec<String>> =
            packages.iter().map(|package| (package.dir.clone(), dirs(&package.dependencies))).collect();
        for (name, Node { data }) in &self.nodes {
            let dir = dir_of(data).to_owned();
            let targets = self.dependencies.get(name).into_iter().flatten().filter_map(|it| self.nodes.get(&it.target));
            if edges.insert(dir.clone(), targets.map(|node| dir_of(&node.data).to_owned()).collect()).is_none() {
                let manifest = Manifest::find(&workspace.root.join(&dir), &Manifest::FILES[..1])?.unwrap_or_default();
                let is_taken = packages[1..].iter().any(|package| package.name == *name);
                packages.push(Package::new(if is_taken { dir.clone() } else { name.clone() }, dir, manifest));
                packages[0].name = ROOT_PACKAGE.into();
            }
        }
        packages.sort_by(|a, b| a.dir.cmp(&b.dir));
        let index: HashMap<String, usize> = packages.iter().enumerate().map(|(at, it)| (it.dir.clone(), at)).collect();
        for package in packages {
            package.dependencies =
                edges[&package.dir].iter().filter(|to| **to != package.dir).map(|to| index[to]).collect();
            package.dependencies.sort_unstable();
            package.dependencies.dedup();
            package.weak_dependencies.clear();
        }
        Ok(())
    }

    /// The settings by package, for a workspace that has been given this graph's [`Self::shape`].
    pub fn into_projects(self, workspace: &Workspace) -> Result<Projects, Error> {
        let NxJson { named_inputs } = crate::read_json(&workspace.root.join(NX_FILE))?;
        let named = self.nodes.into_iter().map(|(name, node)| Settings { name: Some(name), ..node.data });
        let mut by_dir: HashMap<String, Settings> = named.map(|it| (dir_of(&it).to_owned(), it)).collect();
        let own = workspace.packages.iter().map(|package| Vec::from_iter(by_dir.remove(&package.dir))).collect();
        Ok(Projects { shared: Settings { named_inputs, ..Settings::default() }, own })
    }
}

/// The command that has Nx run one target and nothing else. Executors expect to start at the root.
fn through_nx(program: &str, dir: &str, project: &str, target: &str, dialect: Dialect) -> String {
    // Nx takes what follows a second colon for a configuration, unless it is in quotes.
    let target = if target.contains(':') { format!("\"{target}\"") } else { target.to_owned() };
    let task = dialect.quote(&format!("{project}:{target}"));
    let way = if dir.is_empty() { String::new() } else { format!("cd {} && ", "../".repeat(dir.split('/').count())) };
    format!("{way}{program} run {task} --skip-nx-cache --exclude-task-dependencies")
}

/// A command that fails and says why, if the installed Nx cannot leave out a target's dependencies. It would run them twice.
fn refusal_of_old_nx(workspace: &Workspace) -> Option<String> {
    let version = Manifest::read(&workspace.root.join("node_modules/nx/package.json")).ok()?.version?;
    let numbers: Vec<u32> = version.split('.').take(2).map(str::parse).collect::<Result<_, _>>().ok()?;
    let message = "only Nx can run this target, and rage needs Nx 19.6 or later for that";
    (numbers[..] < [19, 6][..] && numbers != [0, 0]).then(|| format!("echo '{message}' >&2 && exit 1"))
}

fn settings_of(target: &Target, depends_on: Vec<String>) -> TaskConfig {
    TaskConfig {
        depends_on: Some(depends_on),
        cache: target.cache,
        persistent: target.continuous,
        concurrency: (target.parallelism == Some(false)).then_some(std::num::NonZeroUsize::MIN),
        ..TaskConfig::default()
    }
}

/// A task for each target, and each package as a project. `program` is the command that starts Nx.
pub fn translate(workspace: &Workspace, projects: &Projects, program: &str) -> (Config, Vec<Option<NxProject>>) {
    let (resolver, too_old) = (Resolver::new(workspace, projects), refusal_of_old_nx(workspace));
    let dialect = workspace.settings.dialect();
    let (mut config, mut described) = (Config::default(), Vec::new());
    for (index, package) in workspace.packages.iter().enumerate() {
        let project = projects.own[index].first();
        // Nx can keep a script from being a target, with `includedScripts` or by `.nxignore`.
        let is_target = |script: &&String| project.is_some_and(|it| it.targets.contains_key(*script));
        for script in package.manifest.scripts.keys().filter(|it| index != 0 && !is_target(it)) {
            config.tasks.insert(id(package, script), TaskConfig { enabled: Some(false), ..TaskConfig::default() });
        }
        let Some(project) = project else {
            described.push(None);
            continue;
        };
        let mut nx = NxProject { name: project.name.clone().unwrap_or_default(), targets: BTreeMap::new() };
        for (name, target) in &project.targets {
            let needs = resolver.resolve(index, target.depends_on.as_deref().unwrap_or_default());
            let needs = needs.into_iter().map(|(other, name)| id(&workspace.packages[other], name));
            let by_nx = match &too_old {
                Some(refusal) => refusal.clone(),
                None => through_nx(program, &package.dir, &nx.name, name, dialect),
            };
            let (command, takes_arguments) = match launch(target, name, package, &nx.name, dialect) {
                Launch::Script => (None, true),
                Launch::Nothing => (Some(String::new()), true),
                Launch::Shell { text, takes_arguments } => (Some(text), takes_arguments),
                Launch::NeedsNx(_) => (Some(by_nx.clone()), false),
            };
            let whole = target.unused.get("metadata").and_then(|it| it["nonAtomizedTarget"].as_str());
            let described = NxTarget {
                configurations: target.configurations.keys().cloned().collect(),
                default_configuration: target.default_configuration.clone(),
                part_of: whole.map(str::to_owned),
                through_nx: (!takes_arguments || !target.configurations.is_empty()).then_some(by_nx),
            };
            nx.targets.insert(name.clone(), described);
            config.tasks.insert(id(package, name), TaskConfig { command, ..settings_of(target, needs.collect()) });
        }
        described.push(Some(nx));
    }
    (config, described)
}
