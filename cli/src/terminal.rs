//! Shows a run as it goes. Tasks' output keeps its stream; rage's own lines go to standard error.

use std::{borrow::Cow, collections::HashMap, io::Write, sync::LazyLock, time::Duration};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use bstr::ByteSlice;
use parking_lot::Mutex;
use rage_cache::Stream;
use rage_runner::{Cause, Graph, Outcome, Reporter, Task, TaskReport};

pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const HINT: Style = AnsiColor::Cyan.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const LABEL: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

/// A line this long is shown without waiting for its end.
const LINE_LIMIT: usize = 64 << 10;

/// Text with its control characters spelled out, so that a file's name cannot steer the terminal.
pub fn plain(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    text.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.into() }).collect()
}

pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{}ms", time.as_millis()),
        1..60 => format!("{:.1}s", time.as_secs_f64()),
        seconds => format!("{}m{:02}s", seconds / 60, seconds % 60),
    }
}

pub struct Terminal {
    width: usize,
    /// The unfinished line of each task and stream.
    partial: Mutex<HashMap<(String, bool), Vec<u8>>>,
}

impl Terminal {
    pub fn new(graph: &Graph) -> Self {
        Self {
            width: graph.tasks.iter().map(|task| task.label.chars().count()).max().unwrap_or(0).min(40),
            partial: Mutex::default(),
        }
    }

    fn status(&self, task: &Task, style: Style, word: &str, detail: &str) {
        let line = format!(
            "{LABEL}{:1$}{LABEL:#}  {style}{word}{style:#}{2}\n",
            plain(&task.label),
            self.width,
            plain(detail)
        );
        write(Stream::Stderr, line.as_bytes());
    }

    fn lines(&self, task: &Task, stream: Stream, text: &[u8]) {
        if text.is_empty() {
            return;
        }
        let prefix = format!("{FAINT}{}:{FAINT:#} ", plain(&task.label));
        let prefix = fit(stream, prefix.as_bytes());
        let lines = text
            .lines_with_terminator()
            .flat_map(|line| [&*prefix, line, if line.ends_with(b"\n") { b"" } else { b"\n" }]);
        write(stream, &lines.collect::<Vec<_>>().concat());
    }

    pub fn summary(&self, graph: &Graph, reports: &[TaskReport], took: Duration) {
        let count = |wanted: fn(&Outcome) -> bool| reports.iter().filter(|report| wanted(&report.outcome)).count();
        let hits = count(|outcome| matches!(outcome, Outcome::Hit { strict: true, .. }));
        let mut parts = vec![
            format!("{} rebuilt", count(|outcome| *outcome == Outcome::Stored)),
            format!("{hits} hit{}", plural(hits)),
        ];
        for (number, word) in [
            (count(|outcome| matches!(outcome, Outcome::Hit { strict: false, .. })), "reused (non-strict)"),
            (count(|outcome| matches!(outcome, Outcome::NotCached(_))), "not cached"),
            (count(|outcome| matches!(outcome, Outcome::Failed(_))), "failed"),
            (count(|outcome| *outcome == Outcome::Stopped), "stopped"),
            (count(|outcome| *outcome == Outcome::Skipped), "skipped"),
        ] {
            parts.extend((number > 0).then(|| format!("{number} {word}")));
        }
        let total = graph.tasks.len();
        let line =
            format!("\n{LABEL}{total} task{}{LABEL:#}: {} in {}\n", plural(total), parts.join(", "), duration(took));
        write(Stream::Stderr, line.as_bytes());
    }
}

pub fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// Without its colours, if the stream is no place for them.
fn fit(stream: Stream, bytes: &[u8]) -> Cow<'_, [u8]> {
    static COLOURED: LazyLock<[bool; 2]> = LazyLock::new(|| {
        [AutoStream::choice(&std::io::stdout()), AutoStream::choice(&std::io::stderr())]
            .map(|choice| choice != ColorChoice::Never)
    });
    if COLOURED[usize::from(stream == Stream::Stderr)] || bytes.find_byte(0x1b).is_none() {
        return bytes.into();
    }
    anstream::adapter::strip_bytes(bytes).into_vec().into()
}

/// A closed pipe must not stop a build.
fn write(stream: Stream, bytes: &[u8]) {
    let _ = match stream {
        Stream::Stdout => std::io::stdout().write_all(&fit(stream, bytes)),
        Stream::Stderr => std::io::stderr().write_all(&fit(stream, bytes)),
    };
}

impl Reporter for Terminal {
    fn started(&self, task: &Task, cause: Option<&Cause>) {
        match cause {
            Some(cause) => self.status(task, WARNING, "miss", &format!(": {cause}")),
            None => self.status(task, FAINT, "running", ""),
        }
    }

    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]) {
        // A command's output may be data, so it passes untouched.
        if task.is_command() {
            let _ = match stream {
                Stream::Stdout => std::io::stdout().write_all(bytes).and_then(|()| std::io::stdout().flush()),
                Stream::Stderr => std::io::stderr().write_all(bytes),
            };
            return;
        }
        let mut partial = self.partial.lock();
        let pending = partial.entry((task.id.clone(), stream == Stream::Stderr)).or_default();
        pending.extend_from_slice(bytes);
        let whole = pending.rfind_byte(b'\n').map_or(0, |end| end + 1);
        let shown = if pending.len() - whole > LINE_LIMIT { pending.len() } else { whole };
        self.lines(task, stream, pending.drain(..shown).as_slice());
    }

    fn finished(&self, task: &Task, report: &TaskReport) {
        for stream in [Stream::Stdout, Stream::Stderr] {
            let rest = self.partial.lock().remove(&(task.id.clone(), stream == Stream::Stderr));
            self.lines(task, stream, &rest.unwrap_or_default());
        }
        let took = duration(report.took);
        match &report.outcome {
            Outcome::Hit { strict: true, saved } => {
                self.status(task, GOOD, "hit", &format!(", saved {}", duration(*saved)))
            }
            Outcome::Hit { .. } => {
                self.status(task, WARNING, "reused", " (non-strict): its dependencies have changed since")
            }
            Outcome::Stored => self.status(task, GOOD, "done", &format!(" in {took}")),
            Outcome::NotCached(refusal) => {
                let remedy = refusal.remedy().map(|setting| format!("; to cache it anyway, set {setting}"));
                self.status(
                    task,
                    WARNING,
                    "not cached",
                    &format!(": {refusal}{} ({took})", remedy.unwrap_or_default()),
                );
            }
            Outcome::Failed(code) => self.status(task, ERROR, "failed", &format!(" with exit code {code} in {took}")),
            Outcome::Stopped => self.status(task, WARNING, "stopped", ""),
            Outcome::Skipped => self.status(task, FAINT, "skipped", ""),
        }
    }

    fn note(&self, message: &str) {
        write(Stream::Stderr, format!("{HINT}rage{HINT:#}: {}\n", plain(message)).as_bytes());
    }

    fn warning(&self, message: &str) {
        write(Stream::Stderr, format!("{WARNING}warning{WARNING:#}: {}\n", plain(message)).as_bytes());
    }
}
