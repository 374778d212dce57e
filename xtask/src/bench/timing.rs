//! Timing commands in turn, so that a noisy moment falls on all alike.

use std::{
    fmt,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

/// A contestant stops once it has had this long and the fewest rounds, so that slow ones do not starve quick ones.
const BUDGET: Duration = Duration::from_secs(4);
const FEWEST_ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 41;

pub struct Times {
    pub name: String,
    /// In seconds, sorted.
    seconds: Vec<f64>,
}

impl Times {
    pub fn median(&self) -> f64 {
        self.seconds[self.seconds.len() / 2]
    }
}

impl fmt::Display for Times {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, unit, digits) =
            if self.median() < 1.0 { (1e3, "ms", usize::from(self.median() < 0.1)) } else { (1.0, "s", 2) };
        let [low, median, high] = [1, 2, 3].map(|quarter| self.seconds[self.seconds.len() * quarter / 4] * scale);
        write!(formatter, "{} {median:.digits$} {unit} ({low:.digits$}-{high:.digits$})", self.name)
    }
}

/// `round` prepares one contestant's turn, untimed, and gives the command to time.
pub fn race(names: &[&str], rounds: usize, round: impl FnMut(usize) -> Result<Command>) -> Result<Vec<Times>> {
    race_within(names, rounds, BUDGET, round)
}

/// The same with no further rounds, for turns that take long to prepare.
pub fn race_exactly(names: &[&str], rounds: usize, round: impl FnMut(usize) -> Result<Command>) -> Result<Vec<Times>> {
    race_within(names, rounds, Duration::ZERO, round)
}

fn race_within(
    names: &[&str],
    rounds: usize,
    budget: Duration,
    mut round: impl FnMut(usize) -> Result<Command>,
) -> Result<Vec<Times>> {
    let mut all: Vec<Times> =
        names.iter().map(|name| Times { name: (*name).to_owned(), seconds: Vec::new() }).collect();
    for turn in 0..MOST_ROUNDS.max(rounds) {
        for (index, times) in all.iter_mut().enumerate() {
            if turn < rounds.max(FEWEST_ROUNDS) || times.seconds.iter().sum::<f64>() < budget.as_secs_f64() {
                let mut command = round(index)?;
                let began = Instant::now();
                let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status()?;
                times.seconds.push(began.elapsed().as_secs_f64());
                ensure!(status.success(), "{} failed: {command:?}", times.name);
            }
        }
    }
    for times in &mut all {
        times.seconds.sort_by(f64::total_cmp);
    }
    Ok(all)
}

pub fn print_row(work: &str, size: impl fmt::Display, times: &[Times], ratio: &str) {
    println!(
        "| {work} | {size} | {} | {ratio} |",
        times.iter().map(ToString::to_string).collect::<Vec<_>>().join("<br>")
    );
}
