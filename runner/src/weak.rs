//! The weak fingerprint: what is known of a task before it runs.

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Description, Entry, Fact, NoMask, Observation, Part, Probe, Role, child, parent, parents};
use rage_workspace::{NodeModules, System};

use crate::{environment::package_variables, execute::SHELL, run::Job, script::Step, stdin::Stdin};

impl Job<'_> {
    pub fn describe(&self) -> Description {
        let (run, task) = (self.run, self.task);
        let mut description = Description(Vec::with_capacity(64));
        description.add_text(Part::Platform, "platform", Entry::this_platform());
        description.add_text(Part::Platform, "umask", run.environment.umask.to_le_bytes());
        description.add_text(Part::Command, "name", &task.id);
        description.add_text(Part::Command, "folder", &task.dir);
        for step in &task.steps {
            let name = if let Step::Script { event, .. } = step { event } else { "command" };
            description.add_text(Part::Command, name, step.bytes());
        }
        if task.stdin == Stdin::Silent {
            description.add_text(Part::Command, "standard input", "");
        }
        self.describe_settings(&mut description);
        self.describe_tools(&mut description);
        self.describe_inputs(&mut description);
        run.environment.describe(task, &mut description);
        if !task.is_command() {
            for (name, value) in package_variables(run.workspace, task) {
                description.add_text(Part::Variable, name, value);
            }
        }
        description
    }

    /// Only those that change what is recorded. The order of tasks, for one, does not.
    fn describe_settings(&self, description: &mut Description) {
        let (settings, config) = (&self.task.settings, &self.run.workspace.config);
        for (name, list) in [("inputs", &settings.inputs), ("outputs", &settings.outputs), ("ignore", &settings.ignore)]
        {
            list.iter().for_each(|globs| description.add_text(Part::Setting, name, globs.join("\0")));
        }
        for (name, is_set) in [
            ("incremental", settings.incremental == Some(true)),
            ("allowNetwork", settings.allow_network == Some(true)),
            ("system", config.system == System::Ignore),
            ("nodeModules", config.node_modules == NodeModules::Lockfile),
        ] {
            if is_set {
                description.add_text(Part::Setting, name, "");
            }
        }
        for plugin in &self.profile.plugins {
            description.add_text(Part::Plugin, plugin.id(), plugin.version());
        }
    }

    fn describe_tools(&self, description: &mut Description) {
        let tracks_system = self.run.workspace.config.system == System::Track;
        if tracks_system && !self.task.is_command() {
            description.add(Part::Tool, SHELL, self.through_links(SHELL.into()));
        }
        let programs = self.task.steps.iter().flat_map(Step::commands).filter_map(|words| words.into_iter().next());
        for program in programs.filter(|program| !program.contains('/')) {
            let folders =
                [self.task.dir.as_ref()].into_iter().chain(parents(&self.task.dir)).filter(|_| !self.task.is_command());
            let mut launchers = folders
                .map(|folder| self.through_links(child(folder, format!("node_modules/.bin/{program}").as_bytes())));
            let on_path = || self.view(&NoMask).answer(&Observation::new(Probe::Program, program.as_str()));
            if let Some(fact) = launchers.find(|fact| *fact != Fact::Absent).or_else(|| tracks_system.then(on_path)) {
                description.add(Part::Tool, program, fact);
            }
        }
    }

    /// The content at the end of a chain of links. The trace follows them exactly; this need only be repeatable.
    fn through_links(&self, mut path: BString) -> Fact {
        let mut fact = self.run.files.portable_content(&path);
        for _ in 0..8 {
            let Fact::Link(target) = &fact else { break };
            path = if target.starts_with(b"/") {
                self.run.files.roots.portable(target)
            } else {
                beside(path.as_ref(), target)
            };
            fact = self.run.files.portable_content(&path);
        }
        fact
    }

    fn describe_inputs(&self, description: &mut Description) {
        let (run, profile) = (self.run, self.profile);
        let is_own = |path: &BStr| {
            run.owners
                .claims(path)
                .iter()
                .any(|claim| claim.task() == self.task.id && claim.output().role != Role::Derived)
        };
        let mut paths = profile.inputs.expand(&run.files, |folder| self.holds_sources(folder));
        paths.retain(|path| !is_own(path.as_ref()));
        let is_hidden = |folder: &BStr| folder.rsplit_str("/").next().is_some_and(|name| name.starts_with(b"."));
        let defaults = profile
            .default_inputs
            .expand(&run.files, |folder| self.holds_sources(folder) && !is_hidden(folder) && !run.is_package(folder));
        paths.extend(
            defaults
                .into_iter()
                .filter(|path| run.owners.claims(path.as_ref()).is_empty() && !profile.inputs.excludes(path)),
        );
        paths.sort_unstable();
        paths.dedup();
        for path in paths.into_iter().filter(|path| !self.ignores(path)) {
            let fact = self.through_links(path.clone());
            description.add(Part::Input, path, fact);
        }
    }
}

/// Where a relative link at `link` points, going by names alone.
fn beside(link: &BStr, mut target: &[u8]) -> BString {
    let mut folder = parent(link).unwrap_or_default();
    while let Some((rest, above)) = target.strip_prefix(b"../").zip(parent(folder)) {
        (target, folder) = (rest, above);
    }
    child(folder, target)
}
