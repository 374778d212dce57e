//! What config and plugins say about one task, worked out before the run.

use std::sync::Arc;

use bstr::{BString, ByteSlice};
use rage_cache::{Files, Role, file_name, is_within, parent};
use rage_graph::{Step, Task};
use rage_plugin::{Cache, EcosystemPlugin, Package, Recognition, is_platform_specific};
use rage_workspace::{Config, Error, Materialize, MaterializeSetting, NodeModules, System, Workspace};

use super::{GlobCache, Globs, Locations};

/// A plugin that the tasks of a run share.
pub type Plugin = Arc<dyn EcosystemPlugin>;

/// What counts for one task.
pub struct TaskPolicy {
    /// The processes that it starts, each with whether it consumes only ABIs.
    pub steps: Vec<(Step, bool)>,
    /// The plugins that detected the task's package.
    pub plugins: Vec<Plugin>,
    /// The plugin by whose ABI fingerprints those steps may be cut off.
    pub cutoff: Option<Plugin>,
    /// The `inputs` of its config.
    pub inputs: Globs,
    /// The inputs that plugins add. They never include any task's outputs.
    pub default_inputs: Globs,
    /// The `outputs` of its config.
    pub outputs: Globs,
    /// The state files of the tools that its script names.
    pub expected_state: Globs,
    /// The state files of each plugin that detected its package.
    pub plugin_state: Vec<(Plugin, Globs)>,
    /// The paths in caches that `inputs` or `outputs` name, and which therefore count.
    declared_in_caches: Vec<BString>,
    /// Whether files outside the workspace count.
    pub tracks_system: bool,
    /// Whether its results are meant for unlike machines too.
    pub is_portable: bool,
    /// Whether the lockfile stands in for the installed packages.
    pub trusts_lockfile: bool,
    /// The `ignore` of its config, and the plugins' caches.
    ignore: Globs,
    /// When single outputs are written, shortest glob first.
    materialize_outputs: Vec<(Globs, Materialize)>,
    /// When the other outputs are written.
    materialize: Materialize,
    locations: Arc<Locations>,
}

impl TaskPolicy {
    /// `materialize` takes the place of the task's own mode.
    pub fn new(
        workspace: &Workspace,
        task: &Task,
        plugins: &[Plugin],
        files: &Files,
        globs: &GlobCache,
        locations: Arc<Locations>,
        materialize: Option<Materialize>,
    ) -> Result<Self, Error> {
        let listing = files.listing(&task.dir).unwrap_or_default();
        let dir = files.roots.absolute(&task.dir);
        let names: Vec<&str> = listing.iter().filter_map(|(name, _)| name.to_str().ok()).collect();
        let package = Package::new(&workspace.packages[task.package].name, &dir, &names);
        let plugins: Vec<Plugin> = plugins.iter().filter(|plugin| plugin.detect(&package)).cloned().collect();

        let commands: Vec<Vec<String>> = task.steps.iter().flat_map(Step::commands).collect();
        let recognising =
            || plugins.iter().filter(|plugin| commands.iter().any(|words| plugin.recognise(words).is_some()));
        let is_consumer =
            |plugin: &Plugin, words: &Vec<String>| plugin.recognise(words) == Some(Recognition::AbiConsumer);
        let cutoff = plugins.iter().find(|plugin| commands.iter().any(|words| is_consumer(plugin, words))).cloned();
        let is_narrow = |step: &Step| {
            cutoff.as_ref().is_some_and(|plugin| step.commands().iter().any(|words| is_consumer(plugin, words)))
        };
        // The commands of `tsc && vite build` are run apart: only the first may be cut off, and either may be skipped.
        let shell = &workspace.settings.shell;
        let is_apart = |step: &Step| task.reason_never_cached().is_none() || is_narrow(step);
        let steps = task.steps.iter().flat_map(|step| match is_apart(step).then(|| step.split(shell)).flatten() {
            Some(parts) => parts.into_iter().map(|part| (part.clone(), is_narrow(&part))).collect(),
            None => vec![(step.clone(), false)],
        });

        let compile = |from_plugins: Vec<String>, own: &[String]| {
            globs.compile(task.dir.as_ref(), from_plugins.iter().chain(own)).map_err(|(glob, cause)| {
                rage_workspace::blame(
                    &workspace.root.join(Config::FILE),
                    &glob,
                    format!("`{glob}` is not a valid glob: {cause}"),
                )
            })
        };
        let [inputs, outputs, ignore] = [&task.settings.inputs, &task.settings.outputs, &task.settings.ignore]
            .map(|list| list.as_deref().unwrap_or_default());
        let mut by_output: Vec<_> = match &task.settings.materialize {
            Some(MaterializeSetting::Outputs(modes)) => modes.iter().collect(),
            _ => Vec::new(),
        };
        by_output.sort_by_key(|(glob, _)| glob.len());
        let of_task = task.settings.materialize.as_ref().and_then(MaterializeSetting::for_task);
        let by_output =
            by_output.into_iter().map(|(glob, mode)| compile(vec![glob.clone()], &[]).map(|globs| (globs, *mode)));
        let inputs = compile(Vec::new(), inputs)?;
        let outputs = compile(Vec::new(), outputs)?;
        let declared = inputs.starts().chain(outputs.starts());
        let plugin_state = plugins.iter().map(|plugin| Ok((plugin.clone(), compile(plugin.state_globs(), &[])?)));
        Ok(Self {
            materialize_outputs: by_output.collect::<Result<_, _>>()?,
            materialize: materialize.or(of_task).unwrap_or_default(),
            tracks_system: workspace.config.system == System::Track,
            is_portable: task.settings.portable.unwrap_or(workspace.config.portable),
            trusts_lockfile: workspace.config.node_modules == NodeModules::Lockfile,
            steps: steps.collect(),
            declared_in_caches: declared.map(|(path, _)| path).filter(|path| locations.is_cache(path)).collect(),
            plugin_state: plugin_state.collect::<Result<_, Error>>()?,
            default_inputs: compile(recognising().flat_map(|plugin| plugin.input_globs()).collect(), &[])?,
            expected_state: compile(recognising().flat_map(|plugin| plugin.state_globs()).collect(), &[])?,
            ignore: compile(plugins.iter().flat_map(|plugin| plugin.tool_caches()).collect(), ignore)?,
            cutoff,
            plugins,
            inputs,
            outputs,
            locations,
        })
    }

    /// Whether a path is neither an input nor an output of this task.
    pub fn ignores(&self, path: &[u8]) -> bool {
        self.cache(path).is_some()
            || self.is_ignored_by_config(path)
            || (self.is_portable && is_platform_specific(path))
    }

    /// Whether a path is left out of its folder's listing. Only the top of a cache is, as a program that goes into
    /// another tool's cache, such as `cp -r`, depends on all that it finds there.
    pub fn is_unlisted(&self, path: &[u8]) -> bool {
        let is_deep_in_cache =
            || matches!(parent(path).and_then(|folder| self.cache(folder)), Some(Cache::Scratch(_) | Cache::State(_)));
        (self.cache(path).is_some() && !is_deep_in_cache())
            || self.is_ignored_by_config(path)
            || (self.is_portable && is_platform_specific(path))
    }

    /// Whether `ignore`, or a plugin, names a path.
    pub fn is_ignored_by_config(&self, path: &[u8]) -> bool {
        self.ignore.matches(path)
    }

    /// The cache that holds a path, unless the task's config names that path.
    pub fn cache(&self, path: &[u8]) -> Option<Cache> {
        self.locations.cache(path).filter(|_| !self.declared_in_caches.iter().any(|declared| is_within(path, declared)))
    }

    /// Whether a search for the user's files should look in a folder.
    pub fn holds_sources(&self, folder: &[u8]) -> bool {
        file_name(folder) != "node_modules"
            && file_name(folder) != rage_model::REPOSITORY_FOLDER
            && !self.ignores(folder)
    }

    /// The files that its `inputs` name.
    pub fn declared_inputs(&self, files: &Files) -> Vec<BString> {
        self.inputs.expand(files, |folder| self.holds_sources(folder))
    }

    /// Whether its `outputs` name this very file, and not only by a wildcard or its folder.
    pub fn names_output(&self, path: &[u8]) -> bool {
        self.outputs.starts().any(|(start, _)| start == path)
    }

    /// When a hit writes an output.
    pub fn materialization(&self, path: &[u8]) -> Materialize {
        self.materialize_outputs
            .iter()
            .rfind(|(globs, _)| globs.matches(path))
            .map_or(self.materialize, |(_, mode)| *mode)
    }

    /// Whether an output's content goes into the cache.
    pub fn stores(&self, path: &[u8], role: Role) -> bool {
        !role.is_made() || self.materialization(path) != Materialize::Never
    }

    /// Whether every output's content goes into the cache.
    pub fn stores_everything(&self) -> bool {
        let mut modes = self.materialize_outputs.iter().map(|(_, mode)| *mode).chain([self.materialize]);
        modes.all(|mode| mode != Materialize::Never)
    }
}
