//! Starts the plugins that `rage.json` names.
//!
//! A plugin's description is made by a cached task of its own. So a run of hits does not start the plugin, and that
//! task's strong fingerprint covers all the code that the plugin loaded.

use std::{
    io::{Read, Seek, Write},
    process::Command,
    sync::Arc,
    time::{Duration, Instant},
};

use rage_engine::policy::Plugin;
use rage_plugin::CommandPlugin;
use rage_sandbox_user::Process;
use rage_system::{
    process::{Family, lead_group},
    programs::default_shell,
    shell::script_command,
    signals::Signal,
};
use rage_workspace::{PluginConfig, TaskConfig, Workspace};

use crate::{
    Options, Outcome, Reporter, Run,
    question::{Question, Reply},
};

const ANSWER_LIMIT: usize = 1 << 20;

/// The compiled-in plugins, and those of the config that work. A command takes the place of one with its id.
pub fn load(workspace: &Workspace, options: &Options, reporter: &dyn Reporter) -> Vec<Plugin> {
    let mut plugins = options.plugins.clone();
    for config in workspace.config.plugins.iter().filter(|_| options.uses_cache()) {
        match start(workspace, options, config) {
            Ok(plugin) => {
                plugins.retain(|other| other.id() != plugin.id());
                plugins.push(plugin);
            }
            Err(problem) => reporter.warning(&format!("plugin `{}` is not used: {problem}", config.command())),
        }
    }
    plugins
}

fn failure(code: i32, stderr: &[u8]) -> String {
    let text = String::from_utf8_lossy(stderr);
    let telling = text.lines().find(|line| line.contains("rror")).or(text.lines().last());
    format!(
        "it failed with exit code {code}{}",
        telling.map(|line| format!(": {:.200}", line.trim())).unwrap_or_default()
    )
}

fn start(workspace: &Workspace, options: &Options, config: &PluginConfig) -> Result<Plugin, String> {
    let question = Question {
        label: "plugin",
        command: format!("echo '{}' | {{ {}\n}}", CommandPlugin::describe_request(), config.command()),
        settings: TaskConfig { env: Some(Vec::new()), ..TaskConfig::default() },
        timeout: config.timeout(),
        size_limit: ANSWER_LIMIT,
        force: false,
    };
    question
        .put(workspace, options, |reply, run| from_description(config, reply, run))
        .map_err(|error| error.to_string())?
}

fn from_description(config: &PluginConfig, reply: Reply, run: &Run) -> Result<Plugin, String> {
    let (text, timeout) = (config.command().to_owned(), config.timeout());
    let code = match (reply.outcome, run.task(0).record().last) {
        (Outcome::Hit { .. } | Outcome::Stored, Some(result)) => result.strong.to_string(),
        (Outcome::NotCached(refusal), _) => return Err(format!("its code cannot be fingerprinted: {refusal}")),
        (Outcome::Failed(code), _) => return Err(failure(code, &reply.stderr)),
        _ => return Err(no_answer(timeout)),
    };
    let (workspace, task) = (run.worktree.workspace, run.task(0).task);
    let root = workspace.root.clone();
    let variables = run.worktree.environment.for_step(workspace, task, &task.steps[0], &root);
    let ask = move |request: &str| {
        let mut command = script_command(&default_shell(), &text);
        command.current_dir(&root).env_clear().envs(&variables);
        lead_group(&mut command);
        ask(command, request, timeout)?.map_err(std::io::Error::other)
    };
    Ok(Arc::new(CommandPlugin::new(&reply.stdout, code, Box::new(ask)).map_err(|error| error.to_string())?))
}

fn no_answer(timeout: Duration) -> String {
    format!("it gave no answer in {} s", timeout.as_secs_f64())
}

/// Asks a plugin through files, so that a plugin which does not read, or leaves a child behind, cannot block rage.
fn ask(mut command: Command, request: &str, timeout: Duration) -> std::io::Result<Result<Vec<u8>, String>> {
    let mut input = tempfile::tempfile()?;
    let mut output = tempfile::tempfile()?;
    let mut errors = tempfile::tempfile()?;
    writeln!(input, "{request}")?;
    input.rewind()?;
    command.stdin(input).stdout(output.try_clone()?).stderr(errors.try_clone()?);
    let mut process = Process::untraced(&mut command)?;
    let began = Instant::now();
    while !process.has_ended() {
        let flooded = output.metadata()?.len() + errors.metadata()?.len() > 16 * ANSWER_LIMIT as u64;
        if flooded || began.elapsed() > timeout {
            Family::of(process.id()).signal(Signal::SIGKILL);
            process.wait()?;
            return Ok(Err(if flooded { "it printed without end".into() } else { no_answer(timeout) }));
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    let code = process.wait()?.code().unwrap_or(128);
    let file = if code == 0 { &mut output } else { &mut errors };
    let mut text = Vec::new();
    file.rewind()?;
    file.take(ANSWER_LIMIT as u64).read_to_end(&mut text)?;
    Ok(if code == 0 { Ok(text) } else { Err(failure(code, &text)) })
}
