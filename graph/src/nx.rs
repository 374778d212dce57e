//! What a task gets because it is one of Nx's targets.

use rage_workspace::{NxTarget, Package, TaskConfig, Workspace};

use crate::{Step, Task};

/// With these, Nx does its work in the process that was started, and only on this machine.
pub const NX_ALONE: [(&str, &str); 4] =
    [("NX_DAEMON", "false"), ("NX_NO_CLOUD", "true"), ("NX_TUI", "false"), ("NX_SKIP_NX_CACHE", "true")];

/// For a task that starts Nx with [`NX_ALONE`].
///
/// Nx then replays no task, and checks the rest of its state against the workspace's files, which the trace shows.
pub fn settings_to_start_nx() -> TaskConfig {
    TaskConfig { ignore: Some(vec!["//.nx".into()]), ..TaskConfig::default() }
}

/// The configuration that arguments ask for, as `--prod` and `-c staging` do, and the other arguments.
///
/// Nx takes these flags for itself. So does rage, if some target has a configuration of that name.
pub fn split_configuration(workspace: &Workspace, arguments: &[String]) -> (Option<String>, Vec<String>) {
    let targets = || workspace.packages.iter().flat_map(|package| &package.nx).flat_map(|it| it.targets.values());
    for (at, word) in arguments.iter().enumerate() {
        let (name, length) = match (word.as_str(), word.split_once('='), arguments.get(at + 1)) {
            ("--prod", ..) => ("production", 1),
            (_, Some(("--configuration" | "-c", name)), _) => (name, 1),
            ("--configuration" | "-c", _, Some(name)) => (name.as_str(), 2),
            _ => continue,
        };
        if targets().any(|target| target.configurations.iter().any(|known| known == name)) {
            return (Some(name.to_owned()), [&arguments[..at], &arguments[at + length..]].concat());
        }
    }
    (None, arguments.to_vec())
}

/// The configuration that a target runs with, and the argument that says so to Nx unless that is its default.
pub fn configuration_of(target: &NxTarget, asked: Option<&String>) -> (Option<String>, Option<String>) {
    match asked
        .filter(|name| target.configurations.contains(name) && target.default_configuration.as_ref() != Some(name))
    {
        Some(name) => (Some(name.clone()), Some(format!("--configuration={name}"))),
        None => (target.default_configuration.clone(), None),
    }
}

/// Whether the steps of a package's task have Nx run its target.
pub fn is_run_by_nx(package: &Package, script: &str, steps: &[Step]) -> bool {
    let command = package.nx.as_ref().and_then(|project| project.targets.get(script)?.through_nx.as_deref());
    matches!((command, steps), (Some(command), [Step::Script { text, .. }]) if text.starts_with(command))
}

/// The variables that Nx sets for a task, but for the path of the workspace. None unless the task is a target.
pub fn nx_variables(workspace: &Workspace, task: &Task) -> Vec<(String, String)> {
    let package = &workspace.packages[task.package];
    let Some(project) = package.nx.as_ref().filter(|_| !task.is_command()) else { return Vec::new() };
    let mut variables = vec![
        ("NX_TASK_TARGET_PROJECT", project.name.as_str()),
        ("LERNA_PACKAGE_NAME", &project.name),
        ("NX_TASK_TARGET_TARGET", &task.script),
    ];
    variables.extend(task.nx_configuration.as_deref().map(|name| ("NX_TASK_TARGET_CONFIGURATION", name)));
    // A tool that asks Nx for the project graph must not leave that to a daemon, whose reads no trace would show.
    variables.extend(if is_run_by_nx(package, &task.script, &task.steps) { &NX_ALONE } else { &NX_ALONE[..1] });
    variables.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}

/// The `.env` files that a task gets variables from, relative to the root and the strongest first.
pub fn dotenv_files(workspace: &Workspace, task: &Task) -> Vec<String> {
    let package = &workspace.packages[task.package];
    let project = package.nx.as_ref().filter(|_| !task.is_command());
    project
        .map(|project| project.dotenv_files(&package.dir, &task.script, task.nx_configuration.as_deref()))
        .unwrap_or_default()
}
