//! `rage logs`.

use std::io::Write;

use anyhow::{Context, Result, bail};
use rage_cache::{Blob, Checkout, LogReader, Store, Stream};
use rage_runner::{LastLog, Reporter, Status, Summary};
use rage_workspace::{Workspace, nearest};

use crate::{
    args::LogsArgs,
    exit,
    here::Here,
    terminal::{
        Terminal,
        escapes::Filter,
        output::Answer,
        style::{FAINT, LABEL, fit_piece, plain, print},
    },
};

/// A task's `package#script`, and its log if it printed anything.
type Log = (String, Option<Blob>);

pub fn logs(args: &LogsArgs) -> Result<u8> {
    let (workspace, terminal) = (Here::find()?.workspace, Terminal::default());
    let store = Store::new(&args.cache_dir.get()?);
    let summary = Summary::last(&workspace, &store).context("nothing has run here yet; start with `rage run build`")?;
    let mut logs: Vec<Log> = Vec::new();
    for name in &args.tasks {
        logs.extend(named(name, &workspace, &store, &summary, &terminal)?);
    }
    if args.tasks.is_empty() {
        logs.extend(summary.tasks.iter().filter(|task| task.has_failed()).map(|task| (task.label.clone(), task.log)));
        if logs.is_empty() {
            terminal.note("no task failed in the last run; to see another's log, name it, as in `rage logs build`");
        }
    }
    let mut lost = Vec::new();
    for (label, log) in &logs {
        match log.map(|blob| LogReader::open(&store, &blob)) {
            None => terminal.note(&format!("{label} printed nothing that rage kept")),
            Some(None) => lost.push(label.as_str()),
            Some(Some(reader)) => show(label, reader, logs.len() > 1 || args.tasks.is_empty())?,
        }
    }
    if !lost.is_empty() {
        bail!("the cache no longer has the log of {}", lost.join(", "));
    }
    Ok(exit::SUCCESS)
}

/// The logs of `web#build`, or of every package's `build`: from the last run, or else from an earlier one.
fn named(name: &str, workspace: &Workspace, store: &Store, summary: &Summary, terminal: &Terminal) -> Result<Vec<Log>> {
    let is_meant = |label: &str| label == name || label.strip_suffix(name).is_some_and(|start| start.ends_with('#'));
    let started = || summary.tasks.iter().filter(|task| task.status != Status::Skipped);
    let last: Vec<Log> = started().filter(|it| is_meant(&it.label)).map(|it| (it.label.clone(), it.log)).collect();
    if !last.is_empty() {
        return Ok(last);
    }
    let checkout = Checkout::new(store, &workspace.root)?;
    let labels = workspace.packages.iter().map(|package| format!("{}#{name}", package.name)).chain([name.to_owned()]);
    let earlier: Vec<Log> = labels.filter_map(|label| LastLog::of(&checkout, &label).map(|it| (label, it.0))).collect();
    if earlier.is_empty() {
        let hint = nearest(name, started().map(|task| task.label.as_str())).map(|it| format!("; did you mean `{it}`?"));
        bail!("there is no log of `{name}`, as no such task has run here{}", hint.unwrap_or_default());
    }
    terminal.note(&format!("the last run did not start {name}, so this is from the last time that it really ran"));
    Ok(earlier)
}

/// Both of the task's streams go to standard output, so that the log can be piped into a pager or `grep`.
fn show(label: &str, reader: LogReader, has_heading: bool) -> std::io::Result<()> {
    if has_heading {
        print(&format!("{FAINT}---{FAINT:#} {LABEL}{}{LABEL:#}\n", plain(label)))?;
    }
    let (mut written, mut is_line_open) = (Ok(()), false);
    let mut filters = <[Filter; 2]>::default();
    reader.replay(|stream, bytes| {
        is_line_open = bytes.last().map_or(is_line_open, |last| *last != b'\n');
        if written.is_ok() {
            let filter = &mut filters[usize::from(stream == Stream::Stderr)];
            written = Answer.write_all(&fit_piece(Stream::Stdout, bytes, filter));
        }
    });
    written.and_then(|()| print(if is_line_open { "\n" } else { "" }))
}
