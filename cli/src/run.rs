//! `rage run` and `rage exec`.

use std::{collections::BTreeSet, time::Instant};

use anyhow::Result;
use rage_runner::{Control, Graph, Options, Outcome};
use rage_workspace::{TaskConfig, Workspace};
use signal_hook::{
    consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM},
    iterator::Signals,
};

use crate::{
    Plugins,
    args::{ExecArgs, RunArgs},
    exit,
    settings::options,
    terminal::Terminal,
};

pub fn scripts(args: &RunArgs, plugins: Plugins) -> Result<u8> {
    let began = Instant::now();
    let cwd = fs_err::canonicalize(std::env::current_dir()?)?;
    let workspace = Workspace::discover(&cwd).map_err(rage_runner::Error::from)?;
    let here = workspace.package_holding(cwd.strip_prefix(&workspace.root)?);
    let scope = (here != 0).then(|| BTreeSet::from([here]));
    let graph = Graph::of_scripts(&workspace, &args.tasks, scope.as_ref(), &args.arguments)?;
    let mut options = Options {
        keep_going: args.keep_going,
        non_strict: args.no_strict,
        materialize: args.materialize,
        ..options(&workspace, &args.caching, plugins)?
    };
    args.concurrency.inspect(|count| options.concurrency = count.get());
    let terminal = Terminal::new(&graph);
    rage_runner::ensure_installed(&workspace, &options, args.install || workspace.config.install, &terminal)?;
    let control = forward_signals()?;
    let reports = rage_runner::run(&workspace, &graph, &options, &terminal, &control)?;
    terminal.summary(&graph, &reports, began.elapsed());
    let succeeded = reports.iter().all(|report| report.outcome.is_success());
    Ok(control.interruption().map_or(if succeeded { exit::SUCCESS } else { exit::FAILURE }, exit::for_signal))
}

pub fn command(args: ExecArgs, plugins: Plugins) -> Result<u8> {
    let cwd = fs_err::canonicalize(std::env::current_dir()?)?;
    let workspace = Workspace::around(&cwd)?;
    let settings = TaskConfig {
        incremental: args.incremental.then_some(true),
        allow_network: args.allow_network.then_some(true),
        ignore: (!args.ignore.is_empty()).then_some(args.ignore),
        ..TaskConfig::default()
    };
    let graph = Graph::of_command(&workspace, &cwd, args.command, settings);
    let control = forward_signals()?;
    let reports = rage_runner::run(
        &workspace,
        &graph,
        &options(&workspace, &args.caching, plugins)?,
        &Terminal::new(&graph),
        &control,
    )?;
    Ok(match (control.interruption(), &reports[0].outcome) {
        (Some(signal), _) => exit::for_signal(signal),
        (None, Outcome::Failed(code)) => *code as u8,
        (None, _) => exit::SUCCESS,
    })
}

/// Tasks have process groups of their own, so the terminal's signals do not reach them.
fn forward_signals() -> Result<Control> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let under_nohup = ignored.is_some_and(|mask| mask & 1 << (SIGHUP - 1) != 0);
    let wanted = [SIGINT, SIGTERM, SIGQUIT].into_iter().chain((!under_nohup).then_some(SIGHUP));
    let (mut signals, control) = (Signals::new(wanted)?, Control::default());
    let handle = control.clone();
    std::thread::spawn(move || signals.forever().for_each(|signal| handle.interrupt(signal)));
    Ok(control)
}
