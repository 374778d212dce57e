//! The table that rage adds to the summary of a step of GitHub Actions: what ran, why, and the time saved.

use std::{fmt::Write as _, io::Write as _, time::Duration};

use rage_engine::policy::ANCESTRY;
use rage_plugin::providers::STEP_SUMMARY;
use rage_runner::{Reporter, Status, Summary, TaskSummary};

use crate::{
    args::{switch, variable},
    terminal::style::{counted, duration},
};

/// GitHub drops a summary of more than 1 MiB, and a long table is not read.
const ROW_LIMIT: usize = 30;
const CELL_LIMIT: usize = 200;

/// Appends the table, unless this is no such step, or this rage runs inside another's task.
pub fn write(summary: &Summary, reporter: &dyn Reporter) {
    let is_wanted = switch("RAGE_STEP_SUMMARY") != Some(false) && variable(ANCESTRY).is_none();
    let Some(file) = variable(STEP_SUMMARY).filter(|_| is_wanted && !summary.tasks.is_empty()) else { return };
    let opened = fs_err::File::options().append(true).create(true).open(file);
    if let Err(error) = opened.and_then(|mut file| file.write_all(markdown(summary).as_bytes())) {
        reporter.warning(&format!("cannot write the step's summary: {error}"));
    }
}

fn markdown(summary: &Summary) -> String {
    let hits: Vec<Duration> = summary.tasks.iter().filter_map(|task| task.status.saved()).collect();
    let has_run = |task: &&TaskSummary| task.status.saved().is_none() && task.status != Status::Skipped;
    let mut ran: Vec<&TaskSummary> = summary.tasks.iter().filter(has_run).collect();
    ran.sort_by_key(|task| std::cmp::Reverse((task.has_failed(), task.took)));
    let mut page = format!(
        "\n\n**rage**: {} in {}. {} ran, and {} saved {}.\n\n",
        counted(summary.tasks.len(), "task"),
        duration(summary.took),
        ran.len(),
        counted(hits.len(), "hit"),
        duration(hits.iter().sum()),
    );
    if !ran.is_empty() {
        page += "| Task | Result | Time | Why it ran |\n| --- | --- | --: | --- |\n";
    }
    for task in ran.iter().take(ROW_LIMIT) {
        let refusal = task.refusal.as_ref().map(|refusal| format!("not cached: {refusal}"));
        let why: Vec<String> = task.cause.iter().map(ToString::to_string).chain(refusal).collect();
        let (label, result) = (as_text(&task.label), task.status.name().replace('-', " "));
        _ = writeln!(page, "| {label} | {result} | {} | {} |", duration(task.took), as_text(&why.join("; ")));
    }
    if ran.len() > ROW_LIMIT {
        _ = write!(page, "\n{} more ran.\n", ran.len() - ROW_LIMIT);
    }
    page + "\n"
}

/// A cell that shows the text as it is. A file's name must not end the cell, or become markup, a link or a mention.
fn as_text(text: &str) -> String {
    let mut cell = String::new();
    let mut letters = text.char_indices();
    for (at, letter) in letters.by_ref().take(CELL_LIMIT) {
        let starts_link =
            text[at..].starts_with("://") || (letter == '.' && text[..at].to_lowercase().ends_with("www"));
        match letter {
            _ if letter.is_control() => cell.push(' '),
            _ if !starts_link && (!letter.is_ascii_punctuation() || "#-./,:;'()".contains(letter)) => cell.push(letter),
            _ => _ = write!(cell, "&#{};", u32::from(letter)),
        }
    }
    let more = if letters.next().is_some() { "..." } else { "" };
    if cell.is_empty() { cell } else { format!("<code>{cell}{more}</code>") }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cell_holds_only_text() {
        for (text, expected) in [
            ("web#build: src/a.ts changed", "web#build: src/a.ts changed"),
            ("a|b\n# c", "a&#124;b # c"),
            ("</code><img src=x>", "&#60;/code&#62;&#60;img src&#61;x&#62;"),
            ("[a](https://www.b) `*_&@", "&#91;a&#93;(https&#58;//www&#46;b) &#96;&#42;&#95;&#38;&#64;"),
        ] {
            assert_eq!(super::as_text(text), format!("<code>{expected}</code>"));
        }
        assert!(super::as_text(&"é".repeat(999)).ends_with("é...</code>"));
    }
}
