//! Starts the plugins that `rage.json` names.
//!
//! A plugin's description is made by a cached task of its own. So a run of hits does not start the plugin, and that
//! task's strong fingerprint covers all the code that the plugin loaded.

use std::{
    io::{Read, Seek, Write},
    os::unix::process::CommandExt,
    process::Command,
    sync::Arc,
    time::{Duration, Instant},
};

use crossbeam_channel::RecvTimeoutError;
use nix::sys::signal::Signal;
use parking_lot::Mutex;
use rage_cache::Stream;
use rage_engine::policy::Plugin;
use rage_graph::{Graph, Stdin, Step, Task};
use rage_plugin::CommandPlugin;
use rage_sandbox_user::{Family, Process};
use rage_workspace::{PluginConfig, TaskConfig, Workspace};

use crate::{Control, Options, Outcome, Reporter, Run, Session, schedule};

const ANSWER_LIMIT: usize = 1 << 20;

/// The compiled-in plugins, and those of the config that work. A command takes the place of one with its id.
pub fn load(workspace: &Workspace, options: &Options, reporter: &dyn Reporter) -> Vec<Plugin> {
    let mut plugins = options.plugins.clone();
    for config in workspace.config.plugins.iter().filter(|_| !options.no_cache) {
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

#[derive(Default)]
struct Capture(Mutex<[Vec<u8>; 2]>);

impl Reporter for Capture {
    fn output(&self, _: &Task, stream: Stream, bytes: &[u8]) {
        let text = &mut self.0.lock()[usize::from(stream == Stream::Stderr)];
        text.extend(bytes.iter().take(ANSWER_LIMIT - text.len()));
    }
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
    let text = config.command().to_owned();
    let timeout = config.timeout();
    let step = Step::Script {
        event: "plugin".into(),
        text: format!("echo '{}' | {{ {text}\n}}", CommandPlugin::describe_request()),
    };
    let settings = TaskConfig { env: Some(Vec::new()), ..TaskConfig::default() };
    let graph = Graph {
        tasks: vec![Task::alone("plugin", Default::default(), 0, step.clone(), settings, Stdin::Empty)],
        ..Graph::default()
    };
    let capture = Capture::default();
    let control = Control::default();
    let options = Options { force: false, remote: None, ..options.clone() };
    let run = Run::new(workspace, &graph, &options, &[], &capture, &control).map_err(|error| error.to_string())?;
    std::thread::scope(|scope| {
        let (_running, ended) = crossbeam_channel::bounded::<()>(0);
        let control = &control;
        scope.spawn(move || {
            if ended.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
                control.interrupt(Signal::SIGKILL as i32);
            }
        });
        schedule(&graph, 1, &Session::local(&run));
    });
    let outcome = Session::local(&run).finish().map_err(|error| error.to_string())?.remove(0).outcome;
    let [answer, stderr] = std::mem::take(&mut *capture.0.lock());
    let code = match (outcome, run.task(0).record().last) {
        (Outcome::Hit { .. } | Outcome::Stored, Some(result)) => result.strong.to_string(),
        (Outcome::NotCached(refusal), _) => return Err(format!("its code cannot be fingerprinted: {refusal}")),
        (Outcome::Failed(code), _) => return Err(failure(code, &stderr)),
        _ => return Err(no_answer(timeout)),
    };
    let root = workspace.root.clone();
    let variables = run.worktree.environment.for_step(workspace, &graph.tasks[0], &step, &workspace.root);
    let ask = move |request: &str| {
        let mut command = Command::new(rage_workspace::SHELL);
        command.args(["-c", &text]).current_dir(&root).env_clear().envs(&variables).process_group(0);
        ask(command, request, timeout).unwrap_or_else(|error| Err(error.to_string()))
    };
    Ok(Arc::new(CommandPlugin::new(&answer, code, Box::new(ask))?))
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
