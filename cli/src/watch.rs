//! `rage watch`.

use anyhow::Result;
use rage_cache::{Store, Stream};
use rage_engine::fingerprint::Cause;
use rage_graph::Task;
use rage_runner::{Options, Reporter, Summary, TaskReport};
use rage_watch::{Plan, Watcher};

use crate::{
    args::WatchArgs,
    exit,
    run::forward_signals,
    select::Here,
    settings::{Plugins, options},
    terminal::Terminal,
};

struct Session<'a> {
    args: &'a WatchArgs,
    plugins: Plugins,
    terminal: Terminal,
}

impl Session<'_> {
    fn try_plan(&self, here: Here) -> Result<Plan> {
        let Self { args, plugins, terminal } = self;
        let graph = here.graph(&args.tasks, &args.filters.filter, &args.arguments)?;
        let mut options = Options { keep_going: true, ..options(&here.workspace, &args.caching, plugins.clone())? };
        if let Some(count) = args.running.concurrency {
            options.concurrency = count.get();
        }
        terminal.fit_to(&graph);
        Ok(Plan { workspace: here.workspace, graph, options })
    }
}

impl Reporter for Session<'_> {
    fn started(&self, task: &Task, cause: Option<&Cause>) {
        self.terminal.started(task, cause);
    }

    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]) {
        self.terminal.output(task, stream, bytes);
    }

    fn finished(&self, task: &Task, report: &TaskReport) {
        self.terminal.finished(task, report);
    }

    fn warning(&self, message: &str) {
        self.terminal.warning(message);
    }

    fn note(&self, message: &str) {
        self.terminal.note(message);
    }
}

impl Watcher for Session<'_> {
    fn plan(&self) -> Option<Plan> {
        let plan = Here::find().and_then(|here| self.try_plan(here));
        plan.map_err(|error| self.warning(&format!("{error:#}; waiting for a change"))).ok()
    }

    fn round_ended(&self, plan: &Plan, summary: &Summary) {
        _ = summary.save(&plan.workspace, &Store::new(&plan.options.cache_dir));
        self.terminal.summary(summary);
        self.note("watching for changes");
    }
}

pub fn watch(args: &WatchArgs, plugins: Plugins) -> Result<u8> {
    let session = Session { args, plugins, terminal: Terminal::new(args.running.logs, false) };
    let here = Here::find()?;
    here.give_notes(&here.graph(&args.tasks, &args.filters.filter, &args.arguments)?, &session);
    let first = session.try_plan(here)?;
    rage_install::ensure_installed(&first.workspace, &first.options, first.workspace.config.install, &session)?;
    let control = forward_signals()?;
    rage_watch::watch(first, &session, &control)?;
    Ok(control.interruption().map_or(exit::SUCCESS, exit::for_signal))
}
