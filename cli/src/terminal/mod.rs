//! Shows a run as it goes. Tasks' output goes to standard output or keeps its stream; rage's own lines go to standard
//! error.

mod progress;
pub mod style;

use std::{
    collections::HashMap,
    io::{self, BufRead, BufReader, Read, Seek, Write},
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use anstyle::Style;
use bstr::ByteSlice;
use parking_lot::Mutex;
use rage_cache::Stream;
use rage_engine::fingerprint::Cause;
use rage_graph::{Graph, Task};
use rage_runner::{Outcome, Reporter, Status, Summary, TaskReport};
use rage_workspace::OutputLogs;
use tempfile::SpooledTempFile;

use progress::Progress;
use style::{ERROR, FAINT, GOOD, HINT, LABEL, ON_GITHUB, WARNING, counted, duration, fit, plain, write};

use crate::args::{Logs, Running, turbo::LogOrder};

/// A line this long is shown without waiting for its end.
const LINE_LIMIT: usize = 64 << 10;
/// How much of a failed task's output is shown again at the end.
const TAIL_BYTES: usize = 8 << 10;
const TAIL_LINES: usize = 30;
const HELD_IN_MEMORY: usize = 256 << 10;

/// What a task has printed so far.
#[derive(Default)]
struct Printed {
    /// False if its log is being replayed.
    is_running: bool,
    /// The unfinished line of each stream.
    partial: [Vec<u8>; 2],
    tail: Vec<u8>,
    /// What is shown only when the task ends.
    held: Option<SpooledTempFile>,
}

pub struct Terminal {
    logs: Logs,
    /// Whether each line starts with its task's name.
    has_prefix: bool,
    /// Where the tasks' standard output goes.
    output: Stream,
    width: AtomicUsize,
    tasks: Mutex<HashMap<String, Printed>>,
    failures: Mutex<Vec<(Task, String, Vec<u8>)>>,
    progress: OnceLock<Option<Progress>>,
}

impl Default for Terminal {
    fn default() -> Self {
        Self::new(Some(Logs::Prefixed), false)
    }
}

impl Terminal {
    pub fn new(logs: Option<Logs>, stdout_is_taken: bool) -> Self {
        Self {
            logs: logs.unwrap_or(if *ON_GITHUB { Logs::Grouped } else { Logs::Prefixed }),
            has_prefix: true,
            output: if stdout_is_taken { Stream::Stderr } else { Stream::Stdout },
            width: AtomicUsize::new(0),
            tasks: Mutex::default(),
            failures: Mutex::default(),
            progress: OnceLock::new(),
        }
    }

    pub fn for_run(running: &Running, stdout_is_taken: bool) -> anyhow::Result<Self> {
        let of_order = match running.turbo.log_order()? {
            Some(LogOrder::Grouped) => Some(Logs::Grouped),
            Some(LogOrder::Stream) => Some(Logs::Prefixed),
            Some(LogOrder::Auto) | None => None,
        };
        let has_prefix = running.turbo.log_prefix.as_deref() != Some("none");
        Ok(Self { has_prefix, ..Self::new(running.logs.or(of_order), stdout_is_taken) })
    }

    /// How a task's output is shown.
    fn logs_of(&self, task: &Task) -> Logs {
        if task.settings.output_logs == Some(OutputLogs::ErrorsOnly) { Logs::Errors } else { self.logs }
    }

    /// Lines up the status lines of these tasks.
    pub fn fit_to(&self, graph: &Graph) {
        self.width.store(graph.tasks.iter().map(|task| task.label.chars().count()).max().unwrap_or(0).min(40), Relaxed);
    }

    fn progress(&self) -> Option<&Progress> {
        self.progress.get()?.as_ref()
    }

    fn show(&self, stream: Stream, bytes: &[u8]) {
        match self.progress() {
            Some(progress) => progress.around(|| write(stream, bytes)),
            None => write(stream, bytes),
        }
    }

    fn status(&self, task: &Task, style: Style, word: &str, detail: &str) {
        let label = plain(&task.label);
        let width = self.width.load(Relaxed);
        let detail = plain(detail);
        self.show(
            Stream::Stderr,
            format!("{LABEL}{label:width$}{LABEL:#}  {style}{word}{style:#}{detail}\n").as_bytes(),
        );
    }

    fn prefixed(&self, task: &Task, stream: Stream, text: &[u8]) {
        let prefix = if self.has_prefix { format!("{FAINT}{}:{FAINT:#} ", plain(&task.label)) } else { String::new() };
        let prefix = fit(stream, prefix.as_bytes());
        let lines = text
            .lines_with_terminator()
            .flat_map(|line| [&*prefix, line, if line.ends_with(b"\n") { b"" } else { b"\n" }]);
        self.show(stream, &lines.collect::<Vec<_>>().concat());
    }

    fn take_lines(&self, task: &Task, printed: &mut Printed, stream: Stream, lines: &[u8]) {
        if lines.is_empty() {
            return;
        }
        let end: &[u8] = if lines.ends_with(b"\n") { b"" } else { b"\n" };
        printed.tail.extend(lines[lines.len().saturating_sub(TAIL_BYTES)..].iter().chain(end));
        printed.tail.drain(..printed.tail.len().saturating_sub(TAIL_BYTES));
        // A server has no end to wait for, and what cannot be held is shown rather than lost.
        let is_held = self.logs_of(task) != Logs::Prefixed && !task.is_persistent() && {
            let held = printed.held.get_or_insert_with(|| SpooledTempFile::new(HELD_IN_MEMORY));
            held.write_all(lines).and_then(|()| held.write_all(end)).is_ok()
        };
        if !is_held {
            self.prefixed(task, if stream == Stream::Stdout { self.output } else { stream }, lines);
        }
    }

    fn show_group(&self, task: &Task, mut held: SpooledTempFile, has_failed: bool) -> io::Result<()> {
        let label = plain(&task.label);
        let is_folded = *ON_GITHUB && !has_failed;
        let head = if is_folded {
            format!("::group::{}\n", command_text(&label))
        } else {
            format!("{FAINT}---{FAINT:#} {LABEL}{label}{LABEL:#}\n")
        };
        self.show(self.output, head.as_bytes());
        held.rewind()?;
        let mut reader = BufReader::new(held);
        let mut chunk = Vec::new();
        // Whole lines at a time, so that no colour is cut in two.
        while reader.by_ref().take(LINE_LIMIT as u64).read_to_end(&mut chunk)? > 0 {
            reader.by_ref().take(LINE_LIMIT as u64).read_until(b'\n', &mut chunk)?;
            self.show(self.output, &std::mem::take(&mut chunk));
        }
        if is_folded {
            self.show(self.output, b"::endgroup::\n");
        }
        Ok(())
    }

    /// Shows the rest of a task's output, and gives its last lines.
    fn close_log(&self, task: &Task, has_failed: bool) -> Vec<u8> {
        // The lock keeps other tasks' lines out of a group.
        let mut tasks = self.tasks.lock();
        let Some(mut printed) = tasks.remove(&task.id) else { return Vec::new() };
        for (stream, rest) in [Stream::Stdout, Stream::Stderr].into_iter().zip(std::mem::take(&mut printed.partial)) {
            self.take_lines(task, &mut printed, stream, &rest);
        }
        let held = printed.held.filter(|_| has_failed || self.logs_of(task) == Logs::Grouped);
        if let Some(Err(error)) = held.map(|held| self.show_group(task, held, has_failed)) {
            self.warning(&format!("the rest of the log of {} is lost: {error}", task.label));
        }
        let lines: Vec<&[u8]> = printed.tail.lines_with_terminator().collect();
        lines[lines.len().saturating_sub(TAIL_LINES)..].concat()
    }

    pub fn summary(&self, summary: &Summary) {
        self.progress().inspect(|progress| progress.clear());
        for (task, detail, tail) in std::mem::take(&mut *self.failures.lock()) {
            if summary.tasks.len() > 1 {
                self.show(
                    Stream::Stderr,
                    format!("\n{ERROR}error{ERROR:#}: {} failed{detail}\n", plain(&task.label)).as_bytes(),
                );
                if self.logs_of(&task) != Logs::Errors {
                    self.prefixed(&task, Stream::Stderr, &tail);
                }
            }
            if *ON_GITHUB {
                self.show(
                    self.output,
                    format!("::error::{} failed{detail}\n", command_text(&plain(&task.label))).as_bytes(),
                );
            }
        }
        let total = counted(summary.tasks.len(), "task");
        let took = duration(summary.took);
        self.show(Stream::Stderr, format!("\n{LABEL}{total}{LABEL:#}: {} in {took}\n", tally(summary)).as_bytes());
    }
}

/// How many tasks came to each end.
pub fn tally(summary: &Summary) -> String {
    let count = |wanted: fn(Status) -> bool| summary.tasks.iter().filter(|task| wanted(task.status)).count();
    let mut parts = vec![
        format!("{} rebuilt", count(|status| status == Status::Rebuilt)),
        counted(count(|status| matches!(status, Status::Hit { .. })), "hit"),
    ];
    for (number, word) in [
        (count(|status| matches!(status, Status::Reused { .. })), "reused (non-strict)"),
        (count(|status| status == Status::NotCached), "not cached"),
        (count(|status| matches!(status, Status::Failed { .. })), "failed"),
        (count(|status| status == Status::Stopped), "stopped"),
        (count(|status| status == Status::Skipped), "skipped"),
    ] {
        parts.extend((number > 0).then(|| format!("{number} {word}")));
    }
    parts.join(", ")
}

/// In a command to GitHub's runner, `%0A` would be a line break.
fn command_text(text: &str) -> String {
    text.replace('%', "%25")
}

impl Reporter for Terminal {
    fn planned(&self, graph: &Graph, estimates: &[Option<Duration>], concurrency: usize) {
        self.fit_to(graph);
        _ = self.progress.set(Progress::new(graph, estimates, concurrency));
    }

    fn started(&self, task: &Task, cause: Option<&Cause>) {
        self.progress().inspect(|progress| progress.started(task));
        // What a worker printed is not this run's log.
        self.tasks.lock().insert(task.id.clone(), Printed { is_running: true, ..Printed::default() });
        match cause {
            _ if self.logs == Logs::Errors => {}
            Some(cause) => self.status(task, WARNING, "miss", &format!(": {cause}")),
            None => self.status(task, FAINT, "running", ""),
        }
    }

    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]) {
        // A command's output may be data, so it passes untouched.
        if task.is_command() {
            let _ = match stream {
                Stream::Stdout => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
                Stream::Stderr => io::stderr().write_all(bytes),
            };
            return;
        }
        let mut tasks = self.tasks.lock();
        let printed = tasks.entry(task.id.clone()).or_default();
        match task.settings.output_logs {
            Some(OutputLogs::None | OutputLogs::HashOnly) => return,
            Some(OutputLogs::NewOnly) if !printed.is_running => return,
            _ => {}
        }
        let pending = &mut printed.partial[usize::from(stream == Stream::Stderr)];
        pending.extend_from_slice(bytes);
        let whole = pending.rfind_byte(b'\n').map_or(0, |end| end + 1);
        let rest = pending.split_off(if pending.len() - whole > LINE_LIMIT { pending.len() } else { whole });
        let lines = std::mem::replace(pending, rest);
        self.take_lines(task, printed, stream, &lines);
    }

    fn finished(&self, task: &Task, report: &TaskReport) {
        let has_run = matches!(report.outcome, Outcome::Stored | Outcome::NotCached(_));
        self.progress().inspect(|progress| progress.finished(task, has_run.then_some(report.took)));
        let tail = self.close_log(task, matches!(report.outcome, Outcome::Failed(_)));
        let took = duration(report.took);
        match &report.outcome {
            Outcome::Failed(code) => {
                let detail = format!(" with exit code {code} in {took}");
                self.status(task, ERROR, "failed", &detail);
                self.failures.lock().push((task.clone(), detail, tail));
            }
            _ if self.logs == Logs::Errors => {}
            Outcome::Hit { strict: true, saved } => {
                self.status(task, GOOD, "hit", &format!(", saved {}", duration(*saved)))
            }
            Outcome::Hit { .. } => {
                self.status(task, WARNING, "reused", " (non-strict): its dependencies have changed since")
            }
            Outcome::Stored => {
                let place = report.worker.as_ref().map(|worker| format!(" on {worker}"));
                self.status(task, GOOD, "done", &format!(" in {took}{}", place.unwrap_or_default()));
            }
            Outcome::NotCached(refusal) => {
                let remedy = refusal.remedy().map(|setting| format!("; to cache it anyway, set {setting}"));
                self.status(
                    task,
                    WARNING,
                    "not cached",
                    &format!(": {refusal}{} ({took})", remedy.unwrap_or_default()),
                );
            }
            Outcome::Stopped => self.status(task, WARNING, "stopped", ""),
            Outcome::Skipped => self.status(task, FAINT, "skipped", ""),
        }
    }

    fn note(&self, message: &str) {
        self.show(Stream::Stderr, format!("{HINT}rage{HINT:#}: {}\n", plain(message)).as_bytes());
    }

    fn warning(&self, message: &str) {
        self.show(Stream::Stderr, format!("{WARNING}warning{WARNING:#}: {}\n", plain(message)).as_bytes());
    }
}
