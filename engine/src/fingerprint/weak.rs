//! The weak fingerprint: what is known of a task before it runs.

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Description, Entry, Fact, NoMask, Observation, Part, Probe, child, parent, parents};
use rage_graph::{Stdin, Step, forced_variables, package_variables};
use rage_plugin::variables::listed;
use rage_workspace::{EnvMode, Resumption};

use crate::outputs::TaskTree;

/// The parts of a task's weak fingerprint.
pub fn describe(tree: TaskTree) -> Description {
    let TaskTree { worktree, task, .. } = tree;
    let environment = &worktree.environment;
    let mut description = Description(Vec::with_capacity(64));
    if !tree.policy.is_portable {
        description.add_text(Part::Platform, "platform", Entry::this_platform());
        description.add_text(Part::Platform, "umask", environment.umask.to_le_bytes());
        describe_tools(tree, &mut description);
    }
    description.add_text(Part::Setting, "version of rage's rules", rage_judge::RULES_VERSION.to_le_bytes());
    description.add_text(Part::Command, "name", &task.id);
    description.add_text(Part::Command, "folder", &task.dir);
    for step in &task.steps {
        let name = if let Step::Script { event, .. } = step { event } else { "command" };
        description.add_text(Part::Command, name, step.bytes());
    }
    if task.stdin == Stdin::Silent {
        description.add_text(Part::Command, "standard input", "");
    }
    describe_settings(tree, &mut description);
    describe_inputs(tree, &mut description);
    environment.describe(task, &mut description);
    if !task.is_command() {
        // Even a portable result depends on which kind of shell ran it.
        if let Some(shell) = worktree.workspace.settings.shell.file_name().filter(|name| *name != "sh") {
            description.add_text(Part::Setting, "shell", shell.as_encoded_bytes());
        }
        // The trace shows a search of these folders only once they are there.
        let outer_count = worktree.workspace.settings.outer_bins.len();
        if outer_count > 0 && tree.policy.tracks_system && !tree.policy.is_portable {
            description.add_text(Part::Setting, "folders of programs above the workspace", outer_count.to_string());
        }
        // The others of a manifest's variables count where the task's files name them.
        let is_hashed = |(name, _): &(String, String)| {
            worktree.workspace.config.env_mode == EnvMode::All
                || task.settings.env.as_ref().is_some_and(|list| listed(list, name.as_ref()))
        };
        let hashed = package_variables(worktree.workspace, task).into_iter().filter(is_hashed);
        for (name, value) in hashed.chain(forced_variables(worktree.workspace, task)) {
            description.add_text(Part::Variable, name, value);
        }
    }
    description
}

/// The same for a part of the task, such as one step. A plugin's inputs, such as every `.ts` file, are left to the trace.
pub fn describe_part(tree: TaskTree, task: &Description, kind: &str, name: &str) -> Description {
    let mut description = task.clone();
    description.0.retain(|(part, name, _)| *part != Part::Input || tree.policy.inputs.matches(name));
    description.add_text(Part::Command, kind, name);
    description
}

/// Adds only the settings that change what is recorded. The order of tasks, for example, does not.
fn describe_settings(tree: TaskTree, description: &mut Description) {
    let settings = &tree.task.settings;
    for (name, list) in [("inputs", &settings.inputs), ("outputs", &settings.outputs), ("ignore", &settings.ignore)] {
        if let Some(globs) = list {
            description.add_text(Part::Setting, name, globs.join("\0"));
        }
    }
    for (name, is_set) in [
        ("incremental", settings.resumption() == Resumption::Vouched),
        ("allowNetwork", settings.allow_network == Some(true)),
        ("portable", tree.policy.is_portable),
        ("system", !tree.policy.tracks_system),
        ("nodeModules", tree.policy.trusts_lockfile),
    ] {
        if is_set {
            description.add_text(Part::Setting, name, "");
        }
    }
    // A warm result must not go on serving a task that is to run cold, or no other checkout would ever get one.
    if settings.resumption() == Resumption::Never {
        description.add_text(Part::Setting, "incremental", "false");
    }
    for plugin in &tree.policy.plugins {
        description.add_text(Part::Plugin, plugin.id(), plugin.version());
    }
}

fn describe_tools(tree: TaskTree, description: &mut Description) {
    let tracks_system = tree.policy.tracks_system;
    if tracks_system && !tree.task.is_command() {
        let shell = tree.files.roots.portable(tree.worktree.workspace.settings.shell.as_os_str().as_encoded_bytes());
        description.add(Part::Tool, shell.clone(), through_links(tree, shell));
    }
    let programs = tree.task.steps.iter().flat_map(Step::commands).filter_map(|words| words.into_iter().next());
    for program in programs.filter(|program| !program.contains('/')) {
        let folders =
            [tree.task.dir.as_ref()].into_iter().chain(parents(&tree.task.dir)).filter(|_| !tree.task.is_command());
        let mut launchers =
            folders.map(|folder| through_links(tree, child(folder, format!("node_modules/.bin/{program}").as_bytes())));
        let on_path = || tree.view(&NoMask).answer(&Observation::new(Probe::Program, program.as_str()));
        if let Some(fact) = launchers.find(|fact| *fact != Fact::Absent).or_else(|| tracks_system.then(on_path)) {
            description.add(Part::Tool, program, fact);
        }
    }
}

/// The content at the end of a chain of links. The trace follows them exactly; this need only be repeatable.
fn through_links(tree: TaskTree, mut path: BString) -> Fact {
    let mut fact = tree.files.portable_content(&path);
    for _ in 0..8 {
        let Fact::Link(target) = &fact else { break };
        path = if target.starts_with(b"/") { tree.files.roots.portable(target) } else { beside(path.as_ref(), target) };
        fact = tree.files.portable_content(&path);
    }
    fact
}

fn describe_inputs(tree: TaskTree, description: &mut Description) {
    let TaskTree { worktree, policy, .. } = tree;
    let is_own = |path: &BStr| {
        worktree.owners.claims(path).iter().any(|claim| claim.task() == tree.task.id && claim.output().role.is_made())
    };
    let mut paths = policy.declared_inputs(tree.files);
    paths.retain(|path| !is_own(path.as_ref()));
    let is_hidden = |folder: &BStr| folder.rsplit_str("/").next().is_some_and(|name| name.starts_with(b"."));
    let defaults = policy.default_inputs.expand(&worktree.files, |folder| {
        tree.policy.holds_sources(folder) && !is_hidden(folder) && !worktree.is_package(folder)
    });
    paths.extend(
        defaults
            .into_iter()
            .filter(|path| worktree.owners.claims(path.as_ref()).is_empty() && !policy.inputs.excludes(path)),
    );
    paths.sort_unstable();
    paths.dedup();
    for path in paths.into_iter().filter(|path| !tree.policy.ignores(path)) {
        let fact = through_links(tree, path.clone());
        description.add(Part::Input, path, fact);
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
