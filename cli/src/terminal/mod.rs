//! Shows a run as it goes. Tasks' output goes to standard output or keeps its stream; rage's own lines go to standard
//! error.

pub mod escapes;
pub mod output;
mod progress;
pub mod screen;
pub mod style;
mod tally;
mod view;

use std::{
    collections::{BTreeSet, HashMap},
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
use rage_model::Obstacle;
use rage_runner::{Control, Outcome, Reporter, Summary, TaskReport};
use rage_workspace::OutputLogs;
use tempfile::SpooledTempFile;

use progress::Progress;
use screen::{follow_size, is_terminal};
use style::{ERROR, FAINT, GOOD, HINT, LABEL, ON_GITHUB, WARNING, counted, duration, fit, plain, write};

use rage_model::OrLog;
pub use tally::tally;
use view::View;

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
    /// It has a terminal, so a view gets its output as it was drawn.
    is_drawn: bool,
    /// The unfinished line of each stream.
    partial: [Vec<u8>; 2],
    /// For each stream of a command whose log is replayed on a terminal.
    filters: [escapes::Filter; 2],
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
    view: OnceLock<View>,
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
            view: OnceLock::new(),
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

    /// Gives the tasks terminals, if rage has one, and opens the full-screen view if that is wanted.
    pub fn attach(&self, graph: &Graph, control: &Control, has_view: bool) {
        if !is_terminal() || self.output != Stream::Stdout {
            return;
        }
        match has_view.then(|| View::open(graph, control)) {
            Some(Ok(view)) => _ = self.view.set(view),
            Some(Err(error)) => self.warning(&format!("the full-screen view cannot be shown: {error}")),
            None => {}
        }
        if self.view().is_none() {
            let prefix =
                graph.tasks.iter().map(|task| task.label.len() + 2).max().filter(|_| self.has_prefix).unwrap_or(0);
            follow_size(control, prefix as u16);
        }
    }

    fn view(&self) -> Option<&View> {
        self.view.get().filter(|view| view.is_open())
    }

    /// Leaves the full-screen view, and prints how the tasks went.
    pub fn close_view(&self) {
        if let Some(lines) = self.view().map(View::close) {
            write(Stream::Stderr, &lines);
        }
    }

    /// Lines up the status lines of these tasks.
    pub fn fit_to(&self, graph: &Graph) {
        self.view().inspect(|view| view.add_tasks(graph));
        self.width.store(graph.tasks.iter().map(|task| task.label.chars().count()).max().unwrap_or(0).min(40), Relaxed);
    }

    fn progress(&self) -> Option<&Progress> {
        self.progress.get()?.as_ref()
    }

    fn show(&self, stream: Stream, bytes: &[u8]) {
        match (self.view(), self.progress()) {
            (Some(view), _) => view.say(bytes),
            (None, Some(progress)) => progress.around(|| write(stream, bytes)),
            (None, None) => write(stream, bytes),
        }
    }

    fn status(&self, task: &Task, style: Style, word: &str, detail: &str) {
        self.view().inspect(|view| view.set_status(task, style, word, detail));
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
        if self.view().is_some() {
            return;
        }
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

    /// Says which tasks have failed since the last call. With `repeats`, the end of each one's output comes again.
    pub fn show_failures(&self, repeats: bool) {
        for (task, detail, tail) in std::mem::take(&mut *self.failures.lock()) {
            if repeats || self.view.get().is_some() {
                self.show(
                    Stream::Stderr,
                    format!("\n{ERROR}error{ERROR:#}: {} failed{detail}\n", plain(&task.label)).as_bytes(),
                );
                if self.logs_of(&task) != Logs::Errors || self.view.get().is_some() {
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
    }

    pub fn summary(&self, summary: &Summary) {
        self.progress().inspect(|progress| progress.clear());
        self.show_failures(summary.tasks.len() > 1);
        for task in summary.tasks.iter().filter(|task| task.is_flaky) {
            let files = task.test_files.as_ref().map(|tally| tally.flaky.join(", ")).filter(|files| !files.is_empty());
            let subject = files.as_deref().unwrap_or("it");
            let finding = format!("{} is flaky: {subject} failed, and then passed on the same inputs", task.label);
            self.warning(&finding);
            if *ON_GITHUB {
                self.show(self.output, format!("::warning::{}\n", command_text(&plain(&finding))).as_bytes());
            }
        }
        let total = counted(summary.tasks.len(), "task");
        let took = duration(summary.took);
        self.show(Stream::Stderr, format!("\n{LABEL}{total}{LABEL:#}: {} in {took}\n", tally(summary)).as_bytes());
    }
}

/// What follows the word "failed".
fn failure_detail(report: &TaskReport) -> String {
    let code =
        if let Outcome::Failed(code) = report.outcome { format!(" with exit code {code}") } else { String::new() };
    let trouble = report.trouble.map(|trouble| format!(": {trouble}"));
    format!("{code} in {}{}{}", duration(report.took), trouble.unwrap_or_default(), test_detail(report))
}

fn test_detail(report: &TaskReport) -> String {
    report.test_files.as_ref().map(|tally| format!("; {tally}")).unwrap_or_default()
}

/// In a command to GitHub's runner, `%0A` would be a line break.
fn command_text(text: &str) -> String {
    text.replace('%', "%25")
}

impl Reporter for Terminal {
    fn planned(&self, graph: &Graph, estimates: &[Option<Duration>], concurrency: usize) {
        self.fit_to(graph);
        _ = self.progress.set(self.view().is_none().then(|| Progress::new(graph, estimates, concurrency)).flatten());
    }

    fn started(&self, task: &Task, cause: Option<&Cause>) {
        self.progress().inspect(|progress| progress.started(task));
        self.view().inspect(|view| view.start_afresh(task));
        self.failures.lock().retain(|(failed, ..)| failed.id != task.id);
        // What a worker printed is not this run's log.
        self.tasks.lock().insert(task.id.clone(), Printed { is_running: true, ..Printed::default() });
        match cause {
            _ if self.logs == Logs::Errors => {}
            Some(cause) => self.status(task, WARNING, "miss", &format!(": {cause}")),
            None => self.status(task, FAINT, "running", ""),
        }
    }

    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]) {
        let mut tasks = self.tasks.lock();
        let printed = tasks.entry(task.id.clone()).or_default();
        // A command's output may be data, so it passes untouched, unless it is replayed on a terminal.
        if task.is_command() {
            let filter = &mut printed.filters[usize::from(stream == Stream::Stderr)];
            let filtered = (!printed.is_running && output::is_terminal(stream)).then(|| filter.feed(bytes));
            output::write_raw(stream, filtered.as_deref().unwrap_or(bytes)).or_log("pass on a task's output");
            return;
        }
        match task.settings.output_logs {
            Some(OutputLogs::None | OutputLogs::HashOnly) => return,
            Some(OutputLogs::NewOnly) if !printed.is_running => return,
            _ => {}
        }
        if !printed.is_drawn {
            self.view().inspect(|view| view.draw(task, &bytes.replace("\n", "\r\n")));
        }
        let pending = &mut printed.partial[usize::from(stream == Stream::Stderr)];
        pending.extend_from_slice(bytes);
        let whole = pending.rfind_byte(b'\n').map_or(0, |end| end + 1);
        let rest = pending.split_off(if pending.len() - whole > LINE_LIMIT { pending.len() } else { whole });
        let lines = std::mem::replace(pending, rest);
        self.take_lines(task, printed, stream, &lines);
    }

    fn is_closed(&self, task: &Task, stream: Stream) -> bool {
        task.is_command() && output::is_closed(stream)
    }

    fn drawn(&self, task: &Task, bytes: &[u8]) {
        if let Some(view) = self.view().filter(|_| !bytes.is_empty()) {
            self.tasks.lock().entry(task.id.clone()).or_default().is_drawn = true;
            view.draw(task, bytes);
        }
    }

    fn listening(&self, task: &Task, ports: &BTreeSet<u16>) {
        let addresses = style::some_of(ports.iter().map(|port| format!("http://localhost:{port}")), 3);
        self.status(task, GOOD, "listening", &format!(" at {addresses}"));
    }

    fn retrying(&self, task: &Task, report: &TaskReport, plan: &str) {
        self.close_log(task, true);
        self.status(task, WARNING, "failed", &format!("{}; {plan}", failure_detail(report)));
    }

    fn finished(&self, task: &Task, report: &TaskReport) {
        // A server that could have been restarted was reported when it ended.
        if task.is_persistent() && report.outcome != Outcome::Skipped && !self.tasks.lock().contains_key(&task.id) {
            return;
        }
        let has_run = matches!(report.outcome, Outcome::Stored | Outcome::NotCached(_));
        self.progress().inspect(|progress| progress.finished(task, has_run.then_some(report.took)));
        let tail = self.close_log(task, matches!(report.outcome, Outcome::Failed(_)));
        let (took, tests) = (duration(report.took), test_detail(report));
        // A task that lost a race with another is run again.
        self.failures.lock().retain(|(failed, ..)| failed.id != task.id);
        match &report.outcome {
            Outcome::Failed(_) => {
                let detail = failure_detail(report);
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
                self.status(task, GOOD, "done", &format!(" in {took}{}{tests}", place.unwrap_or_default()));
            }
            // One note has said that no task is cached.
            Outcome::NotCached(_) if !rage_system::HAS_TRACER => {
                self.status(task, GOOD, "done", &format!(" in {took}"))
            }
            Outcome::NotCached(_) => {
                for (position, Obstacle { reason, advice }) in report.obstacles.iter().enumerate() {
                    let advice =
                        advice.as_ref().map(|advice| format!("; to cache it anyway, {advice}")).unwrap_or_default();
                    match position {
                        0 => self.status(task, WARNING, "not cached", &format!(": {reason}{advice} ({took}{tests})")),
                        _ => self.status(task, WARNING, "also", &format!(": {reason}{advice}")),
                    }
                }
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
