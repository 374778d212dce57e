//! `rage why`, and `--dry-run`.

use std::{fmt::Write, path::Path};

use anyhow::{Result, bail};
use rage_cache::{LearnedEdge, Overlap};
use rage_engine::fingerprint::Cause;
use rage_graph::{Graph, Request};
use rage_queries::{Explanation, Forecast, Relation};
use rage_runner::{Control, LastTestFiles, Options, Run};
use rage_workspace::Workspace;

use crate::{
    args::{DryRun, WhyArgs},
    exit,
    here::Here,
    json,
    select::Selector,
    settings::{Plugins, options},
    terminal::{
        Terminal,
        style::{GOOD, LABEL, WARNING, counted, plain, print, say},
    },
};

/// How many differences of one task are named.
const SHOWN: usize = 20;

pub fn dry_run(workspace: &Workspace, graph: &Graph, options: &Options, format: DryRun) -> Result<u8> {
    let forecasts = rage_queries::forecast(&rage_runner::prepare(
        workspace,
        graph,
        options,
        &Terminal::default(),
        &Control::default(),
    )?);
    if format == DryRun::Json {
        print(&format!("{:#}\n", json::forecast(workspace, graph, &forecasts)))?;
        return Ok(exit::SUCCESS);
    }
    let width = graph.tasks.iter().map(|task| task.label.chars().count()).max().unwrap_or(0).min(40);
    let mut text = String::new();
    for (task, forecast) in graph.tasks.iter().zip(&forecasts) {
        let (word, reason) = forecast.describe(graph);
        let style = if reason.is_some() { WARNING } else { GOOD };
        let reason = reason.map(|reason| format!(": {}", plain(&reason))).unwrap_or_default();
        writeln!(
            text,
            "{LABEL}{:width$}{LABEL:#}  {style}{}{style:#}{reason}",
            plain(&task.label),
            word.replace('-', " ")
        )?;
    }
    let hits = forecasts.iter().filter(|forecast| matches!(forecast, Forecast::Hit(_))).count();
    print(&format!(
        "{text}\n{LABEL}{}{LABEL:#}: {hits} would hit; nothing was run\n",
        counted(forecasts.len(), "task")
    ))?;
    Ok(exit::SUCCESS)
}

pub fn why(args: &WhyArgs, plugins: Plugins) -> Result<u8> {
    let mut here = Here::find()?;
    here.consult_nx(|workspace| options(workspace, &args.caching, plugins.clone()))?;
    let terminal = Terminal::default();
    let control = Control::default();
    let options = options(&here.workspace, &args.caching, plugins)?;
    let same_options = || Ok(options.clone());
    let selector = Selector::new(&here, &same_options);
    let graph = match args.file {
        Some(_) => Graph::of_everything(&here.workspace),
        None => {
            selector.graph(Request { names: &args.tasks, arguments: &args.arguments, ..Request::default() }, &[])?
        }
    };
    selector.explain_shortfalls(&graph, &terminal);
    if graph.tasks.is_empty() && args.file.is_none() {
        bail!("this package has no such script");
    }
    let run = rage_runner::prepare(&here.workspace, &graph, &options, &terminal, &control)?;
    let texts = match &args.file {
        Some(file) => vec![users(&run, &here.cwd, file)?],
        None => {
            let text = |(index, it): &(usize, Explanation)| {
                Ok(explanation(&graph, *index, it)? + &test_files(&it.test_files) + &learned_edges(it))
            };
            rage_queries::why(&run).iter().map(text).collect::<Result<_>>()?
        }
    };
    print(&texts.join("\n"))?;
    Ok(exit::SUCCESS)
}

fn users(run: &Run, cwd: &Path, file: &Path) -> Result<String> {
    let users = rage_queries::users_of(run, &cwd.join(file).components().collect::<std::path::PathBuf>());
    let width = users.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    let mut text = String::new();
    for (label, relation) in &users {
        let what = match relation {
            Relation::Writes => "writes it",
            Relation::Reads => "reads it",
            Relation::UsesInterface => "reads it, and depends only on what it declares",
            Relation::LoadsPackage => "loads the installed package that holds it",
            Relation::Declares => "has it among its inputs",
            Relation::Probes => "depends only on whether it exists",
            Relation::Lists => "depends on the names in its folder",
        };
        writeln!(text, "{LABEL}{:width$}{LABEL:#}  {what}", plain(label))?;
    }
    if users.is_empty() {
        say(&format!("No task that has been cached here uses {}.", plain(&file.to_string_lossy())));
    }
    Ok(text)
}

fn test_files(LastTestFiles { tally, reasons, .. }: &LastTestFiles) -> String {
    let Some(tally) = tally else { return String::new() };
    let reasons = if tally.whole.is_some() { &[][..] } else { reasons };
    let mut text =
        format!("In its last run here, {}{}\n", plain(&tally.to_string()), if reasons.is_empty() { "." } else { ":" });
    text.extend(
        reasons.iter().take(SHOWN).map(|(path, reason)| format!("  {}\n", plain(&format!("{path}: {reason}")))),
    );
    text.extend((reasons.len() > SHOWN).then(|| format!("  and {} more\n", reasons.len() - SHOWN)));
    text
}

fn learned_edges(explanation: &Explanation) -> String {
    let line = |LearnedEdge { overlap, later, earlier, path }: &LearnedEdge| {
        let reason = match overlap {
            Overlap::Reads => format!("it reads {path}, which that task writes"),
            Overlap::Writes => format!("both write {path}"),
        };
        let (later, rest) = (plain(later), format!("waits for {earlier} where both are in a run: {reason}."));
        format!("{LABEL}{later}{LABEL:#} {}\n", plain(&rest))
    };
    explanation.learned.iter().map(line).collect()
}

fn explanation(graph: &Graph, index: usize, Explanation { forecast, chain, .. }: &Explanation) -> Result<String> {
    let label = plain(&graph.tasks[index].label);
    let mut text = String::new();
    let is_past = matches!(forecast, Forecast::Hit(_));
    match (forecast, forecast.describe(graph).1) {
        (Forecast::Hit(_), _) if chain[0].cause.is_none() => {
            return Ok(format!("{LABEL}{label}{LABEL:#} would hit. Its result came from the cache.\n"));
        }
        (Forecast::Uncached(reason), _) => return Ok(format!("{LABEL}{label}{LABEL:#} always runs: {reason}.\n")),
        (Forecast::Hit(_), _) => writeln!(text, "{LABEL}{label}{LABEL:#} would hit.")?,
        (Forecast::Depends(_), Some(reason)) => {
            writeln!(text, "{LABEL}{label}{LABEL:#} may miss: {}.", plain(&reason))?
        }
        _ => {}
    }
    for link in chain {
        let label = plain(&link.label);
        let Some(cause) = &link.cause else {
            if is_past {
                writeln!(text, "{LABEL}{label}{LABEL:#} had its outputs from the cache.")?;
            }
            continue;
        };
        writeln!(text, "{LABEL}{label}{LABEL:#} {} because:", if is_past { "last ran" } else { "would run" })?;
        let Cause::Changed(differences) = cause else {
            writeln!(text, "  {}", plain(&cause.to_string()))?;
            if let Some(refusal) = &link.refusal {
                writeln!(text, "  its last run was not cached: {}", plain(refusal))?;
            }
            continue;
        };
        for difference in differences.iter().take(SHOWN) {
            writeln!(text, "  {}", plain(&difference.in_full()))?;
        }
        if differences.len() > SHOWN {
            writeln!(text, "  and {} more", differences.len() - SHOWN)?;
        }
    }
    Ok(text)
}
