//! `rage run`, `rage exec` and `rage worker`.

use std::{
    io::{self, IsTerminal},
    time::{Instant, UNIX_EPOCH},
};

use anyhow::Result;
use rage_cache::{Store, Stream};
use rage_cluster::Cluster;
use rage_graph::{Graph, Task};
use rage_model::OrLog;
use rage_runner::{Control, Executor, Local, Options, Outcome, Reporter, Summary, TaskReport};
use rage_workspace::{TaskConfig, Workspace};

use crate::{
    args::{DryRun, ExecArgs, RunArgs, WorkerArgs},
    exit,
    failed::{self, Failures},
    here::Here,
    json, list, pictures,
    select::Selector,
    settings::{self, Plugins, options},
    signals::forward_signals,
    terminal::{Terminal, output, screen, style::print},
    untraced, verify, why,
};

pub fn scripts(args: &RunArgs, plugins: Plugins) -> Result<u8> {
    let began = Instant::now();
    let mut here = Here::find_with(&args.running.turbo)?;
    let filters = &args.selection.filters.filter;
    if args.tasks.is_empty() && !args.failed {
        here.consult_nx(|workspace| options(workspace, &args.caching, plugins.clone()))?;
        return list::tasks(&here, filters, &plugins);
    }
    let terminal = Terminal::for_run(&args.running, args.json)?;
    let options = Options {
        non_strict: args.no_strict,
        materialize: args.materialize,
        ..settings::run_options(&here.workspace, &args.running, &args.caching, plugins)?
    };
    if let Some(file) = &args.profile {
        pictures::check_profile(file)?;
    }
    let may_install = (args.install || here.workspace.config.install)
        && args.dry_run.is_none()
        && !args.verify
        && args.running.turbo.graph.is_none();
    // Only an installed Nx can say which tasks there are. Elsewhere a mistyped name is reported before any install.
    let installs_first = here.workspace.goes_by_nx();
    if installs_first {
        here.install_and_consult_nx(&args.running.turbo, &options, may_install, &terminal)?;
    }
    let workspace = &here.workspace;
    here.give_notes(&terminal);
    let same_options = || Ok(options.clone());
    let selector = Selector::new(&here, &same_options);
    let store = Store::new(&options.cache_dir);
    let failures = args.failed.then(|| Failures::of_last_run(workspace, &store, &args.arguments, &terminal));
    let failures = failures.transpose()?;
    let request = settings::request(&args.tasks, &args.arguments, &args.running);
    let graph = match &failures {
        None => selector.graph(request, filters)?,
        Some(Some(failures)) => failures.graph(workspace)?,
        Some(None) => return say_nothing_ran(workspace, args, began),
    };
    graph.notes.iter().for_each(|note| terminal.note(note));
    if !installs_first {
        rage_install::ensure_installed(workspace, &options, may_install, &terminal)?;
    }
    let mut graph = selector.narrow(graph, request, &args.selection, &terminal)?;
    // The tasks that failed are those of this job's shard already.
    let mut spread = None;
    if !args.failed {
        selector.explain_shortfalls(&graph, &terminal);
        (graph, spread) = selector.shard(graph, request, filters, &args.sharding, &terminal)?;
    }
    let options = Options { spread, ..options.clone() };
    if let Some(file) = &args.running.turbo.graph {
        return pictures::draw_tasks(workspace, &graph, &options, file.as_deref());
    }
    settings::override_tasks(&mut graph, &args.running, &args.attempts);
    let has_view = !args.json && !args.interactive && screen::wants_view(workspace, &graph, &args.running);
    hand_out_terminal(&mut graph, args, has_view);
    if let Some(format) = args.dry_run {
        return why::dry_run(workspace, &graph, &options, if args.json { DryRun::Json } else { format });
    }
    if args.verify {
        return verify::verify(workspace, &graph, &options, &terminal, &forward_signals()?);
    }
    let executor: Box<dyn Executor> = match args.executor.as_str() {
        "" | "local" => Box::new(Local),
        address => Box::new(Cluster::new(address, &options)?),
    };
    let control = forward_signals()?;
    untraced::note(&terminal, screen::asked_ui(workspace, &args.running));
    terminal.attach(&graph, &control, has_view);
    let (summary, code) = execute(workspace, &graph, &options, &*executor, &terminal, &control, began)?;
    crate::step_summary::write(&summary, &terminal);
    if let Some(file) = &args.profile {
        pictures::write_profile(file, &summary)?;
    }
    if args.running.turbo.summarizes() {
        let folder = workspace.root.join(".turbo/runs");
        let file = folder.join(format!("rage-{}.json", UNIX_EPOCH.elapsed()?.as_millis()));
        fs_err::create_dir_all(folder)?;
        fs_err::write(&file, format!("{:#}\n", json::summary(workspace, &graph, &summary, code)))?;
        terminal.note(&format!("wrote {}", file.display()));
    }
    if args.json {
        // A failure to write is reported on exit, where it does not replace the code of a run that failed.
        print(&format!("{:#}\n", json::summary(workspace, &graph, &summary, code))).or_log("print the summary");
    }
    // The process is about to end, which frees these sooner.
    std::mem::forget((here, graph, summary));
    Ok(code)
}

/// The last run stays on record, so that `rage logs` and `rage report` still show it.
fn say_nothing_ran(workspace: &Workspace, args: &RunArgs, began: Instant) -> Result<u8> {
    if args.json || args.dry_run == Some(DryRun::Json) {
        let graph = Graph::default();
        let summary = Summary::new(&graph, Vec::new(), began.elapsed());
        print(&format!("{:#}\n", json::summary(workspace, &graph, &summary, exit::SUCCESS)))?;
    }
    Ok(exit::SUCCESS)
}

/// A lone dev server gets the terminal unasked, so that its keys work.
fn hand_out_terminal(graph: &mut Graph, args: &RunArgs, has_view: bool) {
    let has_one_server = graph.tasks.iter().filter(|task| task.is_persistent()).count() == 1;
    let is_offered = has_one_server
        && !has_view
        && args.running.logs.is_none()
        && io::stdin().is_terminal()
        && io::stdout().is_terminal();
    for task in &mut graph.tasks {
        // rage must see the output of one that is ready by what it prints.
        let is_heard = task.settings.ready.as_ref().is_some_and(|ready| ready.log.is_some());
        let unasked = (is_offered && task.requested && task.is_persistent() && !is_heard).then_some(true);
        let asked = if args.json { Some(false) } else { (args.interactive && task.requested).then_some(true) };
        task.settings.interactive = asked.or(task.settings.interactive).or(unasked);
    }
}

/// Runs scripts, sums them up, and gives the exit code.
pub fn execute(
    workspace: &Workspace,
    graph: &Graph,
    options: &Options,
    executor: &dyn Executor,
    terminal: &Terminal,
    control: &Control,
    began: Instant,
) -> Result<(Summary, u8)> {
    let reports = rage_runner::run(workspace, graph, options, executor, terminal, control);
    terminal.close_view();
    let reports = reports?;
    // A server that nobody asked for is stopped once it has done its part.
    let is_fine = |(task, report): (&Task, &TaskReport)| {
        report.outcome.is_success() || (report.outcome == Outcome::Stopped && !task.requested)
    };
    let code = if graph.tasks.iter().zip(&reports).all(is_fine) { exit::SUCCESS } else { exit::FAILURE };
    let mut summary = Summary::new(graph, reports, began.elapsed());
    summary.invocation = failed::invocation(workspace, graph, &summary);
    terminal.summary(&summary);
    executor.summary().inspect(|text| terminal.note(text));
    // Only later commands need this, so a failure to write it is not reported.
    summary.save(workspace, &Store::new(&options.cache_dir)).or_log("save the run's summary");
    Ok((summary, control.interruption().map_or(code, exit::for_signal)))
}

pub fn worker(args: &WorkerArgs, plugins: Plugins) -> Result<u8> {
    rage_cluster::work(&args.callers_version, settings::for_worker(&args.caching, plugins)?, &forward_signals()?)?;
    Ok(exit::SUCCESS)
}

pub fn command(args: ExecArgs, plugins: Plugins) -> Result<u8> {
    let cwd = rage_system::fs::canonicalize(std::env::current_dir()?)?;
    let workspace = rage_workspace::discover_or_folder(&cwd)?;
    let settings = TaskConfig {
        incremental: args.incremental.then_some(true),
        allow_network: args.allow_network.then_some(true),
        ignore: (!args.ignore.is_empty()).then_some(args.ignore),
        ..TaskConfig::default()
    };
    let graph = Graph::of_command(&workspace, &cwd, args.command, settings, rage_system::pipes::own_stdin());
    let control = forward_signals()?;
    untraced::note(&Terminal::default(), None);
    let reports = rage_runner::run(
        &workspace,
        &graph,
        &options(&workspace, &args.caching, plugins)?,
        &Local,
        &Terminal::default(),
        &control,
    )?;
    if let Some(signal) = control.interruption() {
        return Ok(exit::for_signal(signal));
    }
    output::check(Stream::Stdout).and(output::check(Stream::Stderr))?;
    Ok(if let Outcome::Failed(code) = reports[0].outcome { exit::for_command(code) } else { exit::SUCCESS })
}
