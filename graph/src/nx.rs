//! What a task gets because it is one of Nx's targets.

use rage_workspace::{Package, TaskConfig, Workspace};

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
    let configuration = project.targets.get(&task.script).and_then(|target| target.configuration.as_deref());
    variables.extend(configuration.map(|name| ("NX_TASK_TARGET_CONFIGURATION", name)));
    // A tool that asks Nx for the project graph must not leave that to a daemon, whose reads no trace would show.
    variables.extend(if is_run_by_nx(package, &task.script, &task.steps) { &NX_ALONE } else { &NX_ALONE[..1] });
    variables.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect()
}

/// The `.env` files that a task gets variables from, relative to the root and the strongest first.
pub fn dotenv_files(workspace: &Workspace, task: &Task) -> Vec<String> {
    let package = &workspace.packages[task.package];
    let project = package.nx.as_ref().filter(|_| !task.is_command());
    project.map(|project| project.dotenv_files(&package.dir, &task.script)).unwrap_or_default()
}
