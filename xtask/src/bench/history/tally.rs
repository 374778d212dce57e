//! Adds up the work of each runner, and the reasons for which rage ran tasks.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::peer::Peer;

const SHOWN_REASONS: usize = 12;

/// What one command came to.
pub struct Work {
    pub processor_seconds: f64,
    pub stdout: String,
    pub has_succeeded: bool,
}

#[derive(Clone, Copy, Default)]
struct Total {
    tasks: usize,
    seconds: f64,
    failed_runs: usize,
}

impl Total {
    fn add(&mut self, other: Self) {
        self.tasks += other.tasks;
        self.seconds += other.seconds;
        self.failed_runs += other.failed_runs;
    }

    fn of(tasks: usize, work: &Work) -> Self {
        Self { tasks, seconds: work.processor_seconds, failed_runs: usize::from(!work.has_succeeded) }
    }

    fn cell(self) -> String {
        let failures = if self.failed_runs > 0 { format!(", {} failed", self.failed_runs) } else { String::new() };
        format!("{}, {:.1}{failures}", self.tasks, self.seconds)
    }
}

#[derive(Default)]
pub struct Tally {
    peer: Total,
    rage: Total,
    /// The peer's and rage's part of that for the root's tasks, where packages have tasks too.
    root: [Total; 2],
    /// The seconds here are the tasks' own durations.
    reasons: BTreeMap<String, Total>,
    checks: usize,
    /// The outputs that differed from a clean build's.
    wrong: Vec<PathBuf>,
}

/// A reason in words that many misses share. Of several changes, one that any runner would rerun for is given.
fn reason(task: &Value) -> String {
    let in_words = |change: &Value| {
        let (kind, subject) =
            (change["kind"].as_str().unwrap_or_default(), change["subject"].as_str().unwrap_or_default());
        let name = subject.rsplit('/').next().unwrap_or_default();
        match kind {
            "file" if subject.contains("node_modules") => (1, "an installed file or link".to_owned()),
            "package" => (1, "an installed package".to_owned()),
            "file" if [".json", ".yaml", ".lock"].iter().any(|it| name.ends_with(it)) => (2, name.to_owned()),
            "file" if name.starts_with('.') => (2, name.to_owned()),
            "file" | "interface" => (0, "a source, or what a dependency built".to_owned()),
            _ => (3, format!("{kind} {}", if subject.is_empty() { "." } else { subject })),
        }
    };
    let first = task["changes"].as_array().into_iter().flatten().map(in_words).min().map(|(_, words)| words);
    match task["notCachedBecause"].as_str() {
        _ if task["status"] == "failed" => "it failed".into(),
        Some(refusal) => format!("not cached: {refusal}"),
        None => first.unwrap_or_else(|| task["cause"].as_str().unwrap_or_default().into()),
    }
}

impl Tally {
    /// That of one commit, from each runner's commands. `wrong` is `None` if its outputs were not compared.
    pub fn of(peer: &Peer, peers: &[Work], rages: &[Work], wrong: Option<Vec<PathBuf>>) -> Result<Self> {
        let mut tally =
            Self { checks: usize::from(wrong.is_some()), wrong: wrong.unwrap_or_default(), ..Self::default() };
        for (position, (theirs, ours)) in peers.iter().zip(rages).enumerate() {
            let totals = [Total::of(peer.count_runs(&theirs.stdout), theirs), tally.take_reasons(ours)?];
            tally.peer.add(totals[0]);
            tally.rage.add(totals[1]);
            if position > 0 {
                tally.root = totals;
            }
        }
        Ok(tally)
    }

    /// Notes why one command of rage's ran each task, and gives that command's total.
    fn take_reasons(&mut self, rage: &Work) -> Result<Total> {
        let report: Value = serde_json::from_str(&rage.stdout).context("rage printed no JSON")?;
        let has_run =
            |task: &&Value| ["rebuilt", "not-cached", "failed"].iter().any(|status| task["status"] == *status);
        let ran: Vec<&Value> = report["tasks"].as_array().into_iter().flatten().filter(has_run).collect();
        for task in &ran {
            let seconds = task["durationMs"].as_f64().unwrap_or_default() / 1e3;
            self.reasons.entry(reason(task)).or_default().add(Total { tasks: 1, seconds, failed_runs: 0 });
        }
        Ok(Total::of(ran.len(), rage))
    }

    pub fn add(&mut self, other: &mut Self) {
        self.peer.add(other.peer);
        self.rage.add(other.rage);
        self.root.iter_mut().zip(other.root).for_each(|(total, other)| total.add(other));
        self.checks += other.checks;
        self.wrong.append(&mut other.wrong);
        for (reason, total) in &other.reasons {
            self.reasons.entry(reason.clone()).or_default().add(*total);
        }
    }

    pub fn row(&self) -> String {
        let outputs = match &self.wrong[..] {
            _ if self.checks == 0 => String::new(),
            [] => "equal".to_owned(),
            [first, ..] => format!("{} differ, such as {}", self.wrong.len(), first.display()),
        };
        let reasons = Vec::from_iter(self.reasons.keys().map(String::as_str)).join("; ");
        let reasons = if (1..4).contains(&self.reasons.len()) { format!(" ({reasons})") } else { String::new() };
        format!("{} | {}{reasons} | {outputs}", self.peer.cell(), self.rage.cell())
    }

    /// Fails if an output was wrong.
    pub fn report(&self) -> Result<()> {
        println!("| In all | {} |", self.row());
        let [theirs, ours] = self.root;
        if theirs.seconds > 0.0 {
            println!("| Of that, the root's tasks | {} | {} | |", theirs.cell(), ours.cell());
        }
        println!("\nrage used {:.2} times the peer's processor time.\n", self.rage.seconds / self.peer.seconds);
        println!("| Why rage ran a task | Tasks | Their time, s |\n| --- | --- | --- |");
        let mut reasons = Vec::from_iter(&self.reasons);
        reasons.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
        for (reason, total) in reasons.into_iter().take(SHOWN_REASONS) {
            println!("| {reason} | {} | {:.1} |", total.tasks, total.seconds);
        }
        ensure!(self.wrong.is_empty(), "these differ from a clean build's: {:?}", self.wrong);
        Ok(())
    }
}
