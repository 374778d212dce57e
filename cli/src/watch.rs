//! `rage watch`.

use anyhow::Result;
use rage_cache::{Store, Stream};
use rage_engine::fingerprint::Cause;
use rage_graph::Task;
use rage_model::OrLog;
use rage_runner::{OnFailure, Options, Reporter, Summary, TaskReport};
use rage_watch::{Plan, Watcher};

use crate::{
    args::WatchArgs,
    exit, failed,
    here::Here,
    select::Selector,
    settings::{self, Plugins},
    signals::forward_signals,
    terminal::{Terminal, screen},
};

struct Session<'a> {
    args: &'a WatchArgs,
    plugins: Plugins,
    terminal: Terminal,
}

impl Session<'_> {
    /// `listener` is told of the typed names that have no task.
    fn try_plan(&self, mut here: Here, listener: Option<&dyn Reporter>) -> Result<Plan> {
        let Self { args, plugins, terminal } = self;
        let options = settings::run_options(&here.workspace, &args.running, &args.caching, plugins.clone())?;
        let on_failure =
            if options.on_failure == OnFailure::Stop { OnFailure::SkipDependents } else { options.on_failure };
        let options = Options { on_failure, ..options };
        here.consult_nx(|_| Ok(options.clone()))?;
        let request = settings::request(&args.tasks, &args.arguments, &args.running);
        let same_options = || Ok(options.clone());
        let selector = Selector::new(&here, &same_options);
        let mut graph = selector.graph(request, &args.filters.filter)?;
        if let Some(listener) = listener {
            selector.explain_shortfalls(&graph, listener);
        }
        settings::override_tasks(&mut graph, &args.running, &args.attempts);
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

    fn drawn(&self, task: &Task, bytes: &[u8]) {
        self.terminal.drawn(task, bytes);
    }

    fn listening(&self, task: &Task, ports: &std::collections::BTreeSet<u16>) {
        self.terminal.listening(task, ports);
    }

    fn retrying(&self, task: &Task, report: &TaskReport, plan: &str) {
        self.terminal.retrying(task, report, plan);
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
        let plan = Here::find_with(&self.args.running.turbo).and_then(|here| self.try_plan(here, None));
        plan.map_err(|error| self.warning(&format!("{error:#}; waiting for a change"))).ok()
    }

    fn round_ended(&self, plan: &Plan, summary: &Summary) {
        let summary =
            &Summary { invocation: failed::invocation(&plan.workspace, &plan.graph, summary), ..summary.clone() };
        summary.save(&plan.workspace, &Store::new(&plan.options.cache_dir)).or_log("save the round's summary");
        self.terminal.summary(summary);
        self.note("watching for changes");
    }
}

pub fn watch(args: &WatchArgs, plugins: Plugins) -> Result<u8> {
    let session = Session { args, plugins, terminal: Terminal::for_run(&args.running, false)? };
    let mut here = Here::find_with(&args.running.turbo)?;
    let installs_first = here.workspace.goes_by_nx();
    let may_install = here.workspace.config.install;
    if installs_first {
        let options = settings::options(&here.workspace, &args.caching, session.plugins.clone())?;
        here.install_and_consult_nx(&args.running.turbo, &options, may_install, &session)?;
    }
    here.give_notes(&session);
    let first = session.try_plan(here, Some(&session))?;
    first.graph.notes.iter().for_each(|note| session.note(note));
    if !installs_first {
        rage_install::ensure_installed(&first.workspace, &first.options, may_install, &session)?;
    }
    let control = forward_signals()?;
    let has_view = screen::wants_view(&first.workspace, &first.graph, &args.running);
    session.terminal.attach(&first.graph, &control, has_view);
    if !has_view {
        screen::type_into_lone_server(&first.graph, &control);
    }
    rage_watch::watch(first, &session, &control)?;
    session.terminal.close_view();
    session.terminal.show_failures(true);
    Ok(control.interruption().map_or(exit::SUCCESS, exit::for_signal))
}
