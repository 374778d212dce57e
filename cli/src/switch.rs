//! `rage init` and `rage audit`: coming from another runner.

use std::{collections::BTreeMap, fmt::Write as _, io::Write};

use anyhow::{Context, Result, bail, ensure};
use rage_cache::LearnedEdge;
use rage_graph::{Graph, Request};
use rage_queries::{Audit, Finding, Risk};
use rage_runner::{Control, OnFailure, Options, Reporter};
use rage_workspace::{Base, Borrowed, Config, NX_FILE, NxState, Workspace};

use crate::{
    args::{AuditArgs, Logs},
    exit,
    here::Here,
    run::execute,
    select::Selector,
    settings::{Plugins, options},
    signals::forward_signals,
    terminal::{
        Terminal,
        style::{ERROR, GOOD, LABEL, counted, plain, print, say, some_of},
    },
};

/// Where the npm package has it.
const SCHEMA: &str = "./node_modules/rage-runner/schema.json";

/// The text of a `rage.json` that does what rage does here with none, and what was taken from another runner for it.
pub fn first_config(workspace: &Workspace) -> Result<(String, Borrowed)> {
    // What Nx's plugins and executors do cannot be written down, so the file then only points to Nx.
    let needs_nx = matches!(workspace.nx, NxState::Unasked)
        || workspace.borrowed.as_ref().is_some_and(|borrowed| borrowed.lacks_targets);
    let (config, borrowed) = if needs_nx {
        (Config { extends: Some(Base::Nx), ..Config::default() }, Borrowed { file: NX_FILE, ..Borrowed::default() })
    } else {
        rage_workspace::find_peer(workspace)?.map(|peer| peer.translate(workspace)).unwrap_or_default()
    };
    let has_schema = workspace.root.join(SCHEMA).exists();
    Ok((config.to_text(has_schema.then_some(SCHEMA)), borrowed))
}

pub fn init() -> Result<u8> {
    let workspace = Here::find()?.workspace;
    let file = workspace.root.join(Config::FILE);
    ensure!(file.symlink_metadata().is_err(), "{} exists already; move it away first", file.display());
    let (text, Borrowed { file: source, ignored, mistakes, unrunnable, .. }) = first_config(&workspace)?;
    fs_err::File::create_new(&file)?.write_all(text.as_bytes())?;
    let source = if source.is_empty() { String::new() } else { format!(" from {source}") };
    say(&format!("Wrote {}{source}.", plain(&file.to_string_lossy())));
    if !ignored.is_empty() {
        say(&format!("Ignored: {}. rage sees inputs and outputs by itself.", some_of(&ignored, usize::MAX)));
    }
    let unrunnable = unrunnable.into_iter().map(|(id, reason)| format!("rage cannot run {id}: {reason}"));
    mistakes.into_iter().chain(unrunnable).for_each(|warning| Terminal::default().warning(&warning));
    Ok(exit::SUCCESS)
}

pub fn audit(args: &AuditArgs, plugins: Plugins) -> Result<u8> {
    let mut here = Here::find()?;
    here.consult_nx(|workspace| options(workspace, &args.caching, plugins.clone()))?;
    here.require_tasks(&args.tasks)?;
    let terminal = Terminal::new(Some(Logs::Errors), true);
    let control = Control::default();
    let workspace = &here.workspace;
    let peer =
        rage_workspace::find_peer(workspace)?.context("there is neither a turbo.json nor an nx.json to audit")?;
    let options = Options { on_failure: OnFailure::SkipDependents, ..options(workspace, &args.caching, plugins)? };
    let compare = |graph| {
        let run = rage_runner::prepare(workspace, graph, &options, &terminal, &control)?;
        anyhow::Ok(rage_queries::audit(&run, &*peer)?)
    };
    let everything = Graph::of_everything(workspace);
    let recorded = args.tasks.is_empty().then(|| compare(&everything)).transpose()?;
    let mut code = exit::SUCCESS;
    let tasks = if args.tasks.is_empty() { vec!["build".to_owned()] } else { args.tasks.clone() };
    let graph;
    let audit = match recorded.filter(|audit| audit.checked > 0) {
        Some(audit) => audit,
        None => {
            let same_options = || Ok(options.clone());
            let selector = Selector::new(&here, &same_options);
            graph = selector.graph(Request { names: &tasks, ..Request::default() }, &args.filters.filter)?;
            selector.explain_shortfalls(&graph, &terminal);
            if let Some(server) = graph.tasks.iter().find(|task| task.is_persistent()) {
                bail!("{} is persistent, so it has no result to audit", server.label);
            }
            terminal.note(&format!("running {} to see what is read", tasks.join(", ")));
            let (signals, began) = (forward_signals()?, std::time::Instant::now());
            code = execute(workspace, &graph, &options, &rage_runner::Local, &terminal, &signals, began)?.1;
            let audit = compare(&graph);
            if let Some(signal) = signals.interruption() {
                return Ok(exit::for_signal(signal));
            }
            audit?
        }
    };
    print(&findings(&audit, peer.file())?)?;
    let has_faults = !audit.findings.is_empty() || !audit.undeclared.is_empty();
    Ok(if code == exit::SUCCESS && has_faults { exit::FAILURE } else { code })
}

fn findings(audit: &Audit, file: &str) -> Result<String> {
    let mut text = String::new();
    let is_nx = file.starts_with("nx");
    let of = |risk| audit.findings.iter().filter(move |finding| finding.risk == risk);
    if of(Risk::UnhashedInput).next().is_some() {
        let remedy = if is_nx { "`inputs` or `namedInputs`" } else { "`inputs`, `globalDependencies` or `dependsOn`" };
        writeln!(
            text,
            "{ERROR}Read, but not hashed.{ERROR:#} A change to one of these gets a stale hit; see {remedy}."
        )?;
        for Finding { path, tasks, .. } in of(Risk::UnhashedInput) {
            writeln!(text, "  {LABEL}{}{LABEL:#}  read by {}", plain(&path.to_string()), some_of(tasks, 8))?;
        }
        text.push('\n');
    }
    let mut unsaved = BTreeMap::<&String, Vec<_>>::new();
    for it in of(Risk::UnsavedOutput) {
        for task in &it.tasks {
            unsaved.entry(task).or_default().push(&it.path);
        }
    }
    if !unsaved.is_empty() {
        writeln!(
            text,
            "{ERROR}Written, but not restored.{ERROR:#} A hit leaves these missing or stale; see `outputs`."
        )?;
        for (task, paths) in unsaved {
            writeln!(text, "  {LABEL}{}{LABEL:#}  writes {}", plain(task), some_of(paths, 4))?;
        }
        text.push('\n');
    }
    if !audit.undeclared.is_empty() {
        writeln!(text, "{ERROR}Undeclared dependencies.{ERROR:#} These tasks may run too early; see `dependsOn`.")?;
        for LearnedEdge { later, earlier, path, .. } in &audit.undeclared {
            let reason = format!("reads {path}, an output of {earlier}");
            writeln!(text, "  {LABEL}{}{LABEL:#}  {}", plain(later), plain(&reason))?;
        }
        text.push('\n');
    }
    if !audit.unseen.is_empty() {
        writeln!(text, "Not audited, as rage has no result for them here: {}.", some_of(&audit.unseen, 8))?;
    }
    if !audit.run_by_nx.is_empty() {
        let tasks = some_of(&audit.run_by_nx, 8);
        writeln!(
            text,
            "Only outputs were compared for the tasks that run through Nx, as Nx reads every file: {tasks}."
        )?;
    }
    let verdict = match audit.findings.len() {
        0 if !audit.undeclared.is_empty() => format!("it misses {}", counted(audit.undeclared.len(), "edge")),
        0 if audit.checked == 0 => "there is nothing to compare".to_owned(),
        0 if !audit.run_by_nx.is_empty() => "it covers all that could be compared".to_owned(),
        0 => format!("{GOOD}it covers all that they read and wrote{GOOD:#}"),
        count => format!("it misses {}", counted(count, "file")),
    };
    Ok(text + &format!("Compared {} with {file}: {verdict}.\n", counted(audit.checked, "task")))
}
