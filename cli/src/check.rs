//! `rage check`.

use std::{collections::BTreeSet, fmt::Write as _, io::Write, path::Path};

use anyhow::{Result, bail, ensure};
use rage_graph::{Graph, Request, Step};
use rage_model::{Obstacle, Setting};
use rage_queries::{Check, Checked, Prospect};
use rage_runner::Reporter;
use rage_workspace::{Config, Workspace, git};
use serde_json::{Value, json};

use crate::{
    args::CheckArgs,
    exit,
    here::Here,
    json,
    select::Selector,
    settings::{Plugins, ambient_options},
    signals::forward_signals,
    switch,
    terminal::{
        Terminal,
        style::{GOOD, LABEL, WARNING, counted, duration, plain, print, some_of},
    },
};

/// The scripts that are checked if none is named.
const USUAL_TASKS: [&str; 5] = ["build", "test", "lint", "typecheck", "check-types"];
/// How many of one task's reasons are printed.
const SHOWN: usize = 12;
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub fn check(args: &CheckArgs, plugins: Plugins) -> Result<u8> {
    let (mut here, terminal) = (Here::find()?, Terminal::default());
    here.consult_nx(|workspace| ambient_options(workspace, &plugins))?;
    here.require_tasks(&args.tasks)?;
    let workspace = &here.workspace;
    let has_script =
        |name: &&str| workspace.packages.iter().any(|package| package.manifest.scripts.contains_key(*name));
    let usual = || USUAL_TASKS.into_iter().filter(has_script).map(String::from).collect();
    let names: Vec<String> = if args.tasks.is_empty() { usual() } else { args.tasks.clone() };
    ensure!(!names.is_empty(), "no package has a script such as `build`, so name the tasks to check");
    let options = || ambient_options(workspace, &plugins);
    let selector = Selector::new(&here, &options);
    let graph = selector.graph(Request { names: &names, ..Request::default() }, &args.filters.filter)?;
    selector.explain_shortfalls(&graph, &terminal);
    ensure!(!graph.tasks.is_empty(), "no task is selected");
    // A copy is no sandbox: `deploy` would really deploy.
    if let Some(task) = graph
        .tasks
        .iter()
        .find(|task| task.is_action() || task.is_interactive() || (task.is_persistent() && task.requested))
    {
        bail!("{} cannot be checked, as {}", task.label, task.reason_never_cached().unwrap_or("it acts on the world"));
    }
    refuse_hidden_actions(workspace, &graph)?;
    let untracked = git::git(&workspace.root, &["ls-files", "--others", "--exclude-standard"]).unwrap_or_default();
    if !untracked.is_empty() {
        let files = some_of(String::from_utf8_lossy(&untracked).lines(), 3);
        terminal.note(&format!("the copies have these files, which a clone will lack until you commit them: {files}"));
    }
    let words: Vec<String> = graph.tasks.iter().filter(|task| task.requested).map(|task| task.label.clone()).collect();
    let file = workspace.root.join(Config::FILE);
    let config = if file.exists() { rage_workspace::read_text(&file)? } else { switch::first_config(workspace)?.0 };
    let control = forward_signals()?;
    let check = Check {
        workspace,
        words: &words,
        config: &config,
        installs: args.install,
        reporter: &terminal,
        control: &control,
    };
    let checked = rage_queries::check(&check);
    if let Some(signal) = control.interruption() {
        return Ok(exit::for_signal(signal));
    }
    let mut checked = checked?;
    checked.retain(|it| !graph.tasks.iter().any(|task| task.label == it.label && task.is_persistent()));
    let (safe, all) = (settings(&checked, true), settings(&checked, false));
    let is_written = args.write && !safe.is_empty();
    if is_written {
        replace(workspace, &file, &config, &Config::with_settings(&config, &safe)?)?;
        terminal.note(&format!("added {} to {}", counted(safe.len(), "setting"), Config::FILE));
    }
    let tried = (!all.is_empty()).then(|| Config::with_settings("{\n}\n", &all)).transpose()?;
    print(&match args.json {
        true => format!(
            "{:#}\n",
            json!({ "version": 1, "tasks": checked.iter().map(task_json).collect::<Value>(), "written": is_written })
        ),
        false => report(&checked, tried, (safe.len(), all.len()), args)?,
    })?;
    Ok(if checked.iter().all(|task| task.prospect == Prospect::Hit) { exit::SUCCESS } else { exit::FAILURE })
}

/// Fails if a task's commands start a script such as `deploy`, as a `postbuild` may. Cleaning a copy does no harm.
fn refuse_hidden_actions(workspace: &Workspace, graph: &Graph) -> Result<()> {
    let everything = Graph::of_everything(workspace);
    let actions = everything.tasks.iter().filter(|task| task.is_action() && !task.script.contains("clean"));
    let actions: BTreeSet<&String> = actions.flat_map(|task| [&task.script, &task.label]).collect();
    for task in &graph.tasks {
        if let Some(name) = task.steps.iter().flat_map(Step::commands).flatten().find(|word| actions.contains(word)) {
            bail!(
                "{} cannot be checked, as it may start {name}, whose name says that it acts on the world",
                task.label
            );
        }
    }
    Ok(())
}

/// The advised settings, by the labels of their tasks.
fn settings(checked: &[Checked], only_safe: bool) -> Vec<(String, Setting)> {
    let advice =
        checked.iter().flat_map(|task| task.obstacles.iter().filter_map(|it| Some((&task.label, it.advice.as_ref()?))));
    let wanted = advice.filter(|(_, advice)| !only_safe || advice.condition.is_none());
    let mut settings: Vec<_> = wanted.map(|(label, advice)| (label.clone(), advice.setting.clone())).collect();
    settings.sort_unstable();
    settings.dedup();
    settings
}

/// Writes the config in one step, unless the user has edited it during the check.
fn replace(workspace: &Workspace, file: &Path, old: &str, new: &str) -> Result<()> {
    let Ok(file) = file.canonicalize() else {
        return Ok(fs_err::File::create_new(workspace.root.join(Config::FILE))?.write_all(new.as_bytes())?);
    };
    ensure!(
        rage_workspace::read_text(&file)? == old,
        "{} changed during the check, so it was left alone",
        file.display()
    );
    let mut temporary = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(&workspace.root))?;
    temporary.write_all(if fs_err::read(&file)?.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK } else { b"" })?;
    temporary.write_all(new.as_bytes())?;
    temporary.as_file().set_permissions(fs_err::metadata(&file)?.permissions())?;
    temporary.persist(file)?;
    Ok(())
}

fn word(prospect: Prospect) -> &'static str {
    match prospect {
        Prospect::Hit => "hit",
        Prospect::Miss => "miss",
        Prospect::Fails => "failed",
        Prospect::Unknown => "unknown",
    }
}

fn task_json(task: &Checked) -> Value {
    json!({
        "id": task.label,
        "status": word(task.prospect),
        "statusWithAdvice": word(task.advised_prospect),
        "durationMs": task.took.as_millis() as u64,
        "obstacles": json::obstacles(&task.obstacles),
    })
}

fn report(checked: &[Checked], tried: Option<String>, (safe, all): (usize, usize), args: &CheckArgs) -> Result<String> {
    let mut text = String::new();
    for Checked { label, took, prospect, advised_prospect, obstacles } in checked {
        let verdict = match prospect {
            Prospect::Hit => format!("{GOOD}would hit{GOOD:#}, and save {}", duration(*took)),
            Prospect::Miss => format!("{WARNING}would miss{WARNING:#}, and cost {}", duration(*took)),
            Prospect::Fails | Prospect::Unknown => format!("{WARNING}was not checked{WARNING:#}"),
        };
        writeln!(text, "{LABEL}{}{LABEL:#}  {verdict}", plain(label))?;
        for Obstacle { reason, advice } in obstacles.iter().take(SHOWN) {
            writeln!(text, "  {}", plain(reason))?;
            text.extend(advice.iter().map(|advice| format!("    {}\n", plain(&advice.to_string()))));
        }
        text.extend((obstacles.len() > SHOWN).then(|| format!("  and {} more\n", obstacles.len() - SHOWN)));
        if *prospect != Prospect::Hit && *advised_prospect == Prospect::Hit {
            writeln!(text, "  With the settings below, it hit.")?;
        }
    }
    if let Some(tried) = tried {
        writeln!(text, "\nThese settings were tried, on top of yours:\n")?;
        text.extend(tried.lines().map(|line| format!("  {}\n", plain(line))));
        if safe > 0 && !args.write {
            writeln!(text, "\n--write adds those that have no \"if\" to {}.", Config::FILE)?;
        }
        if all > safe {
            writeln!(
                text,
                "\nAdd a setting with an \"if\" only where that is true. Where it is not, a hit can be wrong."
            )?;
        }
    }
    if !args.install && checked.iter().any(|task| task.prospect == Prospect::Fails) {
        writeln!(
            text,
            "\nThe copies lack the files that git ignores, git's history and your home's folders. If your install generates files, add --install."
        )?;
    }
    let hits = checked.iter().filter(|task| task.prospect == Prospect::Hit).count();
    Ok(text + &format!("\n{LABEL}{}{LABEL:#}: {hits} would hit in a fresh clone\n", counted(checked.len(), "task")))
}
