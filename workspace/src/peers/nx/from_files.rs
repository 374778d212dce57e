//! What `nx.json`, each `project.json` and each manifest's `nx` key say, for a workspace where Nx is not installed.

use std::collections::BTreeSet;

use serde::Deserialize;
use serde_json::Value;

use super::{
    commands::{Launch, launch},
    project::{Projects, Settings, Target, is_about_dependencies, listed_projects},
};
use crate::{
    Borrowed, Config, Error, NX_FILE, NxProject, TaskConfig, Workspace,
    peers::peer::{drop_dangling, id, note_unused, read_optional},
};

#[derive(Deserialize)]
struct Manifest {
    nx: Option<Settings>,
}

pub fn read(workspace: &Workspace) -> Result<Projects, Error> {
    let shared = crate::read_json(&workspace.root.join(NX_FILE))?;
    let own = workspace.packages.iter().map(|package| {
        let dir = workspace.root.join(&package.dir);
        let in_manifest = read_optional::<Manifest>(&dir.join("package.json")).ok().flatten().and_then(|it| it.nx);
        Ok(read_optional(&dir.join("project.json"))?.into_iter().chain(in_manifest).collect())
    });
    Ok(Projects { shared, own: own.collect::<Result<_, Error>>()? })
}

/// The projects of a workspace, with the packages that they belong to.
struct Reader<'a> {
    workspace: &'a Workspace,
    projects: &'a Projects,
}

/// Each package as a project. The root is one only if it has settings of its own.
pub fn as_projects(workspace: &Workspace, projects: &Projects) -> Vec<Option<NxProject>> {
    let reader = Reader { workspace, projects };
    let project = |package: usize| {
        let is_project = package != 0 || workspace.packages.len() == 1 || !projects.own[0].is_empty();
        is_project.then(|| NxProject { name: reader.project_name(package).to_owned(), targets: Default::default() })
    };
    (0..workspace.packages.len()).map(project).collect()
}

pub fn translate(workspace: &Workspace, projects: &Projects) -> (Config, Borrowed) {
    let reader = Reader { workspace, projects };
    let mut config = Config::default();
    let mut ignored = BTreeSet::new();
    note_unused(&projects.shared.unused, &mut ignored);
    ignored.extend((!projects.shared.named_inputs.is_empty()).then(|| "namedInputs".into()));
    let own = workspace.packages.iter().zip(&projects.own);
    let own = own.flat_map(|(package, files)| files.iter().rev().map(move |file| (Some(package), file)));
    for (package, file) in [(None, &projects.shared)].into_iter().chain(own) {
        for (name, target) in &file.targets {
            note_unused(&target.unused, &mut ignored);
            ignored.extend(target.inputs.as_ref().map(|_| "inputs".into()));
            ignored.extend(target.outputs.as_ref().map(|_| "outputs".into()));
            let key = package.map_or(name.clone(), |package| id(package, name));
            let settings = reader.settings(target).or(config.tasks.remove(&key).unwrap_or_default());
            config.tasks.extend((settings != TaskConfig::default()).then_some((key, settings)));
        }
    }
    for (index, package) in workspace.packages.iter().enumerate() {
        let names = Some(reader.implicit_dependencies(index)).filter(|names| !names.is_empty());
        config.implicit_dependencies.extend(names.map(|names| (package.name.clone(), names)));
    }
    let plugins = projects.shared.unused.get("plugins").and_then(Value::as_array);
    let lacks_targets = plugins.is_some_and(|plugins| !plugins.is_empty());
    let mut borrowed = Borrowed { file: NX_FILE, ignored, lacks_targets, ..Borrowed::default() };
    reader.add_commands(&mut config, &mut borrowed);
    drop_dangling(&mut config, workspace, &mut borrowed);
    (config, borrowed)
}

impl Reader<'_> {
    /// The name that Nx has for a package.
    fn project_name(&self, package: usize) -> &str {
        let named = self.projects.own[package].iter().find_map(|file| file.name.as_deref());
        named.unwrap_or(&self.workspace.packages[package].name)
    }

    /// The packages that one depends on by its `implicitDependencies`, with `!` for those that it does not.
    fn implicit_dependencies(&self, package: usize) -> Vec<String> {
        let written =
            self.projects.own[package].iter().filter_map(|file| file.implicit_dependencies.as_array()).flatten();
        let mut names = Vec::new();
        for pattern in written.filter_map(Value::as_str) {
            let Ok(glob) = globset::Glob::new(pattern.trim_start_matches('!')).map(|it| it.compile_matcher()) else {
                continue;
            };
            let others =
                (1..self.workspace.packages.len()).filter(|it| *it != package && glob.is_match(self.project_name(*it)));
            let sign = if pattern.starts_with('!') { "!" } else { "" };
            names.extend(others.map(|other| format!("{sign}{}", self.workspace.packages[other].name)));
        }
        names
    }

    /// Makes commands of the targets that only run some, and names the others.
    fn add_commands(&self, config: &mut Config, borrowed: &mut Borrowed) {
        for (index, package) in self.workspace.packages.iter().enumerate() {
            for name in self.projects.own[index].iter().flat_map(|file| file.targets.keys()).collect::<BTreeSet<_>>() {
                let (target, dialect) = (self.projects.target(index, name), self.workspace.settings.dialect());
                match launch(&target, name, package, self.project_name(index), dialect) {
                    Launch::Script | Launch::Nothing => {}
                    Launch::Shell { text, .. } => {
                        config.tasks.entry(id(package, name)).or_default().command = Some(text)
                    }
                    Launch::NeedsNx(reason) => borrowed.unrunnable.push((id(package, name), reason)),
                }
            }
        }
        let tracked = crate::git::tracked_files(&self.workspace.root);
        for dir in tracked.iter().filter_map(|path| str::from_utf8(path).ok()?.strip_suffix("/project.json")) {
            let is_package = self.workspace.packages.iter().any(|package| package.dir == dir);
            let file = (!is_package)
                .then(|| read_optional::<Settings>(&self.workspace.root.join(dir).join("project.json")).ok()?)
                .flatten();
            let targets = file.into_iter().flat_map(|file| file.targets.into_keys());
            borrowed
                .unrunnable
                .extend(targets.map(|name| (format!("{dir}#{name}"), "its project is no workspace package".into())));
        }
    }

    fn settings(&self, target: &Target) -> TaskConfig {
        let in_project = |project: &str, task: &str| {
            let renamed = (0..self.projects.own.len()).find(|package| self.project_name(*package) == project);
            renamed.map_or(format!("{project}#{task}"), |package| id(&self.workspace.packages[package], task))
        };
        let needs = |entry: &Value| match (entry.as_str(), entry["target"].as_str().unwrap_or_default()) {
            (Some(written), _) => {
                let is_project = |(project, task): &(&str, &str)| {
                    let is_script = self.workspace.packages.iter().any(|it| it.manifest.scripts.contains_key(written));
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
            (None, task) if matches!(listed_projects(entry)[..], [] | ["self"]) => vec![task.to_owned()],
            (None, task) => listed_projects(entry).into_iter().map(|project| in_project(project, task)).collect(),
        };
        TaskConfig {
            depends_on: target.depends_on.as_ref().map(|entries| entries.iter().flat_map(needs).collect()),
            cache: target.cache,
            persistent: target.continuous,
            ..TaskConfig::default()
        }
    }
}
