//! Nx's projects and targets, as its files and its project graph both give them.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::peers::peer::Unused;

/// `nx.json`, a `project.json`, the `nx` key of a manifest, or a project in Nx's graph.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
pub struct Settings {
    pub name: Option<String>,
    /// The project's folder. Only the graph always has it.
    pub root: String,
    pub tags: Vec<String>,
    #[serde(alias = "targetDefaults")]
    pub targets: BTreeMap<String, Target>,
    pub named_inputs: BTreeMap<String, Vec<Value>>,
    /// Before Nx 16, the root's was an object of files.
    pub implicit_dependencies: Value,
    /// Before Nx 17, this listed the targets that are cached.
    pub tasks_runner_options: Value,
    #[serde(flatten)]
    pub unused: Unused,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
pub struct Target {
    pub depends_on: Option<Vec<Value>>,
    pub inputs: Option<Vec<Value>>,
    pub outputs: Option<Vec<String>>,
    pub cache: Option<bool>,
    pub continuous: Option<bool>,
    pub parallelism: Option<bool>,
    pub executor: Option<String>,
    pub command: Option<String>,
    pub options: Map<String, Value>,
    pub configurations: BTreeMap<String, Map<String, Value>>,
    pub default_configuration: Option<String>,
    #[serde(flatten)]
    pub unused: Unused,
}

impl Target {
    /// This target, with gaps filled from `base`.
    fn or(self, base: Self) -> Self {
        Self {
            depends_on: self.depends_on.or(base.depends_on),
            inputs: self.inputs.or(base.inputs),
            outputs: self.outputs.or(base.outputs),
            cache: self.cache.or(base.cache),
            continuous: self.continuous.or(base.continuous),
            parallelism: self.parallelism.or(base.parallelism),
            executor: self.executor.or(base.executor),
            command: self.command.or(base.command),
            options: base.options.into_iter().chain(self.options).collect(),
            configurations: base.configurations.into_iter().chain(self.configurations).collect(),
            default_configuration: self.default_configuration.or(base.default_configuration),
            unused: Unused::new(),
        }
    }

    /// The options that the executor gets when no configuration is named.
    pub fn default_options(&self) -> Map<String, Value> {
        let mut options = self.options.clone();
        options.extend(self.command.clone().map(|text| ("command".into(), text.into())));
        let configuration = self.default_configuration.as_ref().and_then(|name| self.configurations.get(name));
        options.extend(configuration.cloned().unwrap_or_default());
        options
    }
}

/// The settings of all the projects.
pub struct Projects {
    /// `nx.json`.
    pub shared: Settings,
    /// By package, the strongest first. A package that is no project has none.
    pub own: Vec<Vec<Settings>>,
}

impl Projects {
    /// The settings that apply to a package, the strongest first.
    pub fn layers(&self, package: usize) -> impl Iterator<Item = &Settings> {
        self.own[package].iter().chain([&self.shared])
    }

    pub fn target(&self, package: usize, name: &str) -> Target {
        self.layers(package).filter_map(|layer| layer.targets.get(name).cloned()).fold(Target::default(), Target::or)
    }
}

/// The entries of `projects` in an entry of `dependsOn` or `inputs`, which may be one name or a list.
pub fn listed_projects(entry: &Value) -> Vec<&str> {
    let listed = entry["projects"].as_array().into_iter().flatten();
    listed.chain([&entry["projects"]]).filter_map(Value::as_str).collect()
}

pub fn is_about_dependencies(entry: &Value) -> bool {
    entry["dependencies"] == true || listed_projects(entry) == ["dependencies"]
}
