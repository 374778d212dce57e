//! What config and plugins say about one task, worked out before the run.

use std::sync::Arc;

use bstr::ByteSlice;
use rage_cache::Files;
use rage_plugin::{EcosystemPlugin, Package, Recognition};
use rage_workspace::{Config, Materialize, MaterializeSetting, Workspace};

use crate::{
    Error, Task,
    globs::{GlobCache, Globs},
    script::Step,
};

pub type Plugin = Arc<dyn EcosystemPlugin>;

pub struct Profile {
    /// Each with whether it consumes only ABIs.
    pub steps: Vec<(Step, bool)>,
    /// The plugins that detected the task's package.
    pub plugins: Vec<Plugin>,
    /// The plugin by whose ABI fingerprints those steps may be cut off.
    pub cutoff: Option<Plugin>,
    pub inputs: Globs,
    /// The inputs that plugins add. They never include any task's outputs.
    pub default_inputs: Globs,
    pub outputs: Globs,
    pub ignore: Globs,
    /// Shortest glob first.
    pub materialize: Vec<(Globs, Materialize)>,
}

impl Profile {
    pub fn new(
        workspace: &Workspace,
        task: &Task,
        plugins: &[Plugin],
        files: &Files,
        globs: &GlobCache,
    ) -> Result<Self, Error> {
        let (listing, dir) = (files.listing(&task.dir).unwrap_or_default(), files.roots.absolute(&task.dir));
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
        // In `tsc && vite build` only the first command may be cut off, so the two are run, and traced, apart.
        let steps = task.steps.iter().flat_map(|step| match is_narrow(step).then(|| step.split()).flatten() {
            Some(parts) => parts.into_iter().map(|part| (part.clone(), is_narrow(&part))).collect(),
            None => vec![(step.clone(), false)],
        });

        let compile = |from_plugins: Vec<String>, own: &[String]| {
            globs.compile(task.dir.as_ref(), from_plugins.iter().chain(own)).map_err(|(glob, cause)| {
                rage_workspace::Error::about(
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
        let materialize =
            by_output.into_iter().map(|(glob, mode)| compile(vec![glob.clone()], &[]).map(|globs| (globs, *mode)));
        Ok(Self {
            materialize: materialize.collect::<Result<_, _>>()?,
            steps: steps.collect(),
            inputs: compile(Vec::new(), inputs)?,
            default_inputs: compile(recognising().flat_map(|plugin| plugin.input_globs()).collect(), &[])?,
            outputs: compile(recognising().flat_map(|plugin| plugin.state_globs()).collect(), outputs)?,
            ignore: compile(plugins.iter().flat_map(|plugin| plugin.tool_caches()).collect(), ignore)?,
            cutoff,
            plugins,
        })
    }
}
