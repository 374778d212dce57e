//! Colours, and writing to streams that may be no place for them.

use std::{borrow::Cow, io::Write, sync::LazyLock, time::Duration};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use bstr::ByteSlice;
use rage_cache::Stream;
use rage_model::OrLog;

use super::{
    escapes::Filter,
    output::{self, Answer, write_raw},
};

pub const ERROR: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const HINT: Style = AnsiColor::Cyan.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const LABEL: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

pub static ON_GITHUB: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("GITHUB_ACTIONS").is_some_and(|it| it == "true"));

/// Text with its control characters spelled out, so that a file's name cannot steer the terminal, or GitHub's runner.
pub fn plain(text: &str) -> Cow<'_, str> {
    let mut text = Cow::from(text);
    if text.contains(char::is_control) {
        text = text.chars().map(|c| if c.is_control() { c.escape_debug().to_string() } else { c.into() }).collect();
    }
    if *ON_GITHUB && (text.trim_start().starts_with("::") || text.contains("##[")) {
        text = text.replacen("::", r"\::", 1).replace("##[", r"##\[").into();
    }
    text
}

pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{}ms", time.as_millis()),
        1..60 => format!("{:.1}s", time.as_secs_f64()),
        seconds => format!("{}m{:02}s", seconds / 60, seconds % 60),
    }
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few names, and how many more there are.
pub fn some_of(names: impl IntoIterator<Item = impl ToString>, shown: usize) -> String {
    let mut names = names.into_iter();
    let first: Vec<String> = names.by_ref().take(shown).map(|name| name.to_string()).collect();
    let rest = Some(names.count()).filter(|count| *count > 0).map(|count| format!(", and {count} more"));
    plain(&(first.join(", ") + &rest.unwrap_or_default())).into_owned()
}

/// Without the codes that steer a terminal, and without its colours too if the stream is no place for them.
pub fn fit(stream: Stream, bytes: &[u8]) -> Cow<'_, [u8]> {
    fit_piece(stream, bytes, &mut Filter::default())
}

/// The same for one piece of a log. All the pieces of a stream go through one `filter`.
pub fn fit_piece<'a>(stream: Stream, bytes: &'a [u8], filter: &mut Filter) -> Cow<'a, [u8]> {
    static COLOURED: LazyLock<[bool; 2]> = LazyLock::new(|| {
        [AutoStream::choice(&std::io::stdout()), AutoStream::choice(&std::io::stderr())]
            .map(|choice| choice != ColorChoice::Never)
    });
    if !output::is_terminal(stream) && filter.is_idle() && bytes.find_byte(0x1b).is_none() {
        return bytes.into();
    }
    let shown = filter.feed(bytes);
    if COLOURED[usize::from(stream == Stream::Stderr)] || shown.find_byte(0x1b).is_none() {
        return shown.into();
    }
    anstream::adapter::strip_bytes(&shown).into_vec().into()
}

/// A closed pipe must not stop a build.
pub fn write(stream: Stream, bytes: &[u8]) {
    write_raw(stream, &fit(stream, bytes)).or_log("write to the terminal");
}

/// A command's answer, on standard output.
pub fn print(text: &str) -> std::io::Result<()> {
    Answer.write_all(&fit(Stream::Stdout, text.as_bytes()))
}

/// A line of rage's own, on standard error.
pub fn say(line: &str) {
    write(Stream::Stderr, format!("{line}\n").as_bytes());
}
