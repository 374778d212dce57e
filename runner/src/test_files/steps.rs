//! Which of a task's steps start a test runner that rage has an adapter for.

use bstr::ByteSlice;
use rage_engine::policy::Plugin;
use rage_graph::{Step, Task};
use rage_plugin::test_runners::{scripts_named, starts_runner};
use rage_workspace::Workspace;

/// How many scripts deep `npm run` is followed.
const DEPTH_LIMIT: usize = 4;

/// How a step stands to test runners.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Testing {
    None,
    Plain,
    /// Another command may get what the runner prints, and would miss the files that were left out.
    Piped,
}

fn has_pipe(text: &[u8]) -> bool {
    text.replace("||", "").contains(&b'|') || text.contains_str("$(") || text.contains(&b'`')
}

/// `plugins` are those that have an adapter.
pub fn testing(workspace: &Workspace, task: &Task, plugins: &[&Plugin], step: &Step, depth: usize) -> Testing {
    let of_script = |name: &String| {
        let text = workspace.packages[task.package].manifest.scripts.get(name).filter(|_| depth < DEPTH_LIMIT)?;
        Some(testing(workspace, task, plugins, &Step::Script { event: name.clone(), text: text.to_owned() }, depth + 1))
    };
    let of_command = |words: Vec<String>| {
        let is_runner = starts_runner(&words) || plugins.iter().any(|plugin| plugin.recognise(&words).is_some());
        scripts_named(&words).iter().filter_map(of_script).chain(is_runner.then_some(Testing::Plain)).max()
    };
    match step.commands().into_iter().filter_map(of_command).max().unwrap_or(Testing::None) {
        Testing::Plain if !matches!(step, Step::Program(_)) && has_pipe(&step.bytes()) => Testing::Piped,
        testing => testing,
    }
}

/// Whether a task's script shows that shards could each run a part of its test files.
pub fn may_spread_test_files(workspace: &Workspace, task: &Task) -> bool {
    task.settings.test_files != Some(false)
        // Coverage speaks of every file, so each shard would run them all.
        && !task.steps.iter().any(|step| step.bytes().contains_str("coverage"))
        && task.reason_never_cached().is_none()
        && task.steps.iter().map(|step| testing(workspace, task, &[], step, 0)).max() == Some(Testing::Plain)
}
