//! The page of `rage report`. It has no script, and loads nothing; maud escapes all that is put into it.

use std::time::Duration;

use bytesize::ByteSize;
use maud::{Markup, PreEscaped, html};
use rage_cache::{Store, Usage};
use rage_engine::fingerprint::Cause;
use rage_runner::{Status, Summary, TaskSummary};

use crate::terminal::{
    style::{counted, duration, plain},
    tally,
};

pub const START: &str = r#"<!DOCTYPE html><html lang="en" data-generator="rage">"#;
const LOG_BYTES: usize = 32 << 10;
const DIFFERENCES: usize = 50;
const NOTABLE_WAIT: Duration = Duration::from_millis(100);

/// In pixels.
const CHARACTER: usize = 8;
const BOX_HEIGHT: usize = 26;
const GAP: [usize; 2] = [56, 12];
const LABEL_CHARACTERS: usize = 36;

pub fn render(name: &str, summary: &Summary, store: &Store) -> String {
    let critical = summary.critical_path();
    let chain_time: Duration = critical.iter().map(|index| summary.tasks[*index].took).sum();
    let page = html! {
        head {
            meta charset="utf-8";
            meta name="viewport" content="width=device-width, initial-scale=1";
            meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
            title { (plain(name)) ": rage report" }
            style { (PreEscaped(include_str!("page.css"))) }
        }
        body {
            h1 { (plain(name)) }
            p {
                (counted(summary.tasks.len(), "task")) ": " (tally(summary)) " in " (duration(summary.took)) ". "
                "The cache saved " (duration(summary.tasks.iter().filter_map(|task| task.status.saved()).sum())) " of work."
            }
            h2 { "Timeline" }
            p { "Outlined bars are on the critical path." }
            (timeline(summary, &critical))
            h2 { "Critical path" }
            p { "These wait for each other, so no number of processors gets the run under " (duration(chain_time)) "." }
            ol #critical {
                @for index in &critical {
                    li { (link(summary, *index)) " " span.time { (duration(summary.tasks[*index].took)) } }
                }
            }
            h2 { "Graph" }
            p { "Each task waits for those that it is joined to on its left." }
            div.graph { (graph(summary, &critical)) }
            h2 { "Tasks" }
            (details(summary, store))
        }
    };
    format!("{START}{}</html>\n", page.into_string())
}

fn link(summary: &Summary, index: usize) -> Markup {
    let label = plain(&summary.tasks[index].label);
    html! { a.name href={ "#task-" (index) } title=(label) { (label) } }
}

fn status(task: &TaskSummary) -> Markup {
    html! { span.status { (task.status.name().replace('-', " ")) } }
}

fn timeline(summary: &Summary, critical: &[usize]) -> Markup {
    let end = summary.tasks.iter().map(|task| task.began + task.took).max().unwrap_or_default();
    let share = |time: Duration| format!("{:.2}%", 100.0 * time.as_secs_f64() / end.as_secs_f64().max(1e-6));
    let mut order: Vec<(usize, &TaskSummary)> = summary.tasks.iter().enumerate().collect();
    order.sort_by_key(|(_, task)| task.began);
    html! {
        @for (index, task) in order {
            div.row.(task.status.name()).critical[critical.contains(&index)] {
                (link(summary, index))
                (status(task))
                div.track {
                    @if task.status != Status::Skipped {
                        div.bar style={ "left:" (share(task.began)) ";width:" (share(task.took)) } {}
                    }
                }
                span.time { (duration(task.took)) }
            }
        }
    }
}

/// Each task's column is its depth, and within one, tasks stand near those that they wait for.
fn places(summary: &Summary) -> Vec<(usize, usize)> {
    let mut places: Vec<(usize, usize)> = Vec::new();
    for task in &summary.tasks {
        places.push((task.needs.iter().map(|need| places[*need].0 + 1).max().unwrap_or(0), 0));
    }
    for column in 0..=places.iter().map(|(column, _)| *column).max().unwrap_or(0) {
        let mut members: Vec<usize> = (0..places.len()).filter(|index| places[*index].0 == column).collect();
        members.sort_by_cached_key(|index| {
            let task = &summary.tasks[*index];
            (100 * task.needs.iter().map(|need| places[*need].1).sum::<usize>() / task.needs.len().max(1), &task.label)
        });
        for (row, index) in members.into_iter().enumerate() {
            places[index].1 = row;
        }
    }
    places
}

fn graph(summary: &Summary, critical: &[usize]) -> Markup {
    let short = |task: &TaskSummary| {
        let label: Vec<char> = plain(&task.label).chars().collect();
        let cut = label.len().saturating_sub(LABEL_CHARACTERS);
        (cut > 0).then_some(&'…').into_iter().chain(&label[cut..]).collect::<String>()
    };
    let width = CHARACTER * (2 + summary.tasks.iter().map(|task| short(task).chars().count()).max().unwrap_or(0));
    let corner =
        |(column, row): (usize, usize)| (GAP[1] + column * (width + GAP[0]), GAP[1] + row * (BOX_HEIGHT + GAP[1]));
    let corners: Vec<(usize, usize)> = places(summary).into_iter().map(corner).collect();
    let far = |part: fn(&(usize, usize)) -> usize| corners.iter().map(part).max().unwrap_or(0) + GAP[1];
    let curve = |from: usize, to: usize| {
        let ((x1, y1), (x2, y2)) = (corners[from], corners[to]);
        let x1 = x1 + width;
        let y1 = y1 + BOX_HEIGHT / 2;
        let y2 = y2 + BOX_HEIGHT / 2;
        let bend = x2 - GAP[0] / 2;
        format!("M{x1} {y1}C{bend} {y1} {bend} {y2} {x2} {y2}")
    };
    html! {
        svg role="img" aria-label="The task graph" width=(far(|it| it.0) + width) height=(far(|it| it.1) + BOX_HEIGHT) {
            @for (index, task) in summary.tasks.iter().enumerate() {
                @for need in &task.needs {
                    path.critical[critical.windows(2).any(|pair| pair == [*need, index])] d=(curve(*need, index)) {}
                }
            }
            @for (index, (task, (x, y))) in summary.tasks.iter().zip(&corners).enumerate() {
                a.(task.status.name()) href={ "#task-" (index) } {
                    title { (plain(&task.label)) }
                    rect x=(x) y=(y) width=(width) height=(BOX_HEIGHT) rx="4" {}
                    text x=(x + CHARACTER) y=(y + 17) { (short(task)) }
                }
            }
        }
    }
}

/// Its end, without colours.
fn log(task: &TaskSummary, store: &Store) -> Option<String> {
    let mut text = Vec::new();
    let mut is_cut = false;
    rage_cache::LogReader::open(store, &task.log?)?.replay(|_, bytes| {
        text.extend_from_slice(bytes);
        is_cut |= text.drain(..text.len().saturating_sub(LOG_BYTES)).len() > 0;
    });
    let text = anstream::adapter::strip_str(&String::from_utf8_lossy(&text)).to_string();
    Some(if is_cut { format!("[earlier output is left out]\n{text}") } else { text })
}

fn describe_usage(task: &TaskSummary, usage: Usage) -> String {
    let is_replayed = task.status.saved().is_some();
    let memory =
        (usage.peak_memory > 0).then(|| format!(", and {} of memory at its peak", ByteSize(usage.peak_memory)));
    let time = duration(Duration::from_millis(usage.processor_milliseconds));
    format!(
        "{} {time} of processor time{}",
        if is_replayed { "When it ran, it used" } else { "Used" },
        memory.unwrap_or_default()
    )
}

fn details(summary: &Summary, store: &Store) -> Markup {
    let mut order: Vec<(usize, &TaskSummary)> = summary.tasks.iter().enumerate().collect();
    order.sort_by_key(|(_, task)| (!task.has_failed(), !task.is_flaky, task.cause.is_none() && task.refusal.is_none()));
    html! {
        @for (index, task) in order {
            article.(task.status.name()) id={ "task-" (index) } {
                span.name { (plain(&task.label)) } " " (status(task))
                @if let Status::Failed { code } = task.status { " with exit code " (code) }
                @if let Some(worker) = &task.worker { " on " (plain(worker)) }
                ul {
                    @if let Some(trouble) = task.trouble { li { "Ended: " (trouble.to_string()) } }
                    @if task.is_flaky { li { "Flaky: it failed, and then passed on the same inputs" } }
                    @if task.retries > 0 { li { "Started again " (counted(task.retries as usize, "time")) } }
                    @match &task.cause {
                        Some(Cause::Changed(differences)) => {
                            @for difference in differences.iter().take(DIFFERENCES) { li { "Miss: " (plain(&difference.to_string())) } }
                            @if differences.len() > DIFFERENCES { li { "and " (differences.len() - DIFFERENCES) " more" } }
                        }
                        Some(cause) => { li { "Miss: " (plain(&cause.to_string())) } }
                        None => {}
                    }
                    @if let Some(refusal) = &task.refusal { li { "Not cached: " (plain(refusal)) } }
                }
                @if let Some(usage) = task.usage {
                    p.usage {
                        (describe_usage(task, usage)) "."
                        @if task.waited >= NOTABLE_WAIT { " It waited " (duration(task.waited)) " for its turn." }
                    }
                }
                @if let Some(log) = log(task, store) {
                    details open[task.has_failed()] { summary { "Log" } pre { (log) } }
                }
            }
        }
    }
}
