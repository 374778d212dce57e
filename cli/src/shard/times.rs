//! How long tasks take, by what `--json` printed for an earlier run.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use anyhow::{Context, Result};
use serde_json::Value;

/// A longer time is taken for this, so that no sum overflows. It is a year.
const LONGEST: u64 = 365 * 24 * 3600 * 1000;

/// How long a task would have taken with all its test files, if only some of them ran.
fn whole_time(took: u64, test_files: &Value) -> u64 {
    match (test_files["ran"].as_u64(), test_files["total"].as_u64()) {
        (Some(ran @ 1..), Some(total)) => took.saturating_mul(total) / ran,
        _ => took,
    }
}

#[derive(Default)]
pub struct Times {
    /// In milliseconds, by the tasks' labels.
    known: BTreeMap<String, u64>,
    /// The tasks whose test files had to run together.
    pub whole: BTreeSet<String>,
}

impl Times {
    /// A file may hold several runs, one after another, as `cat` leaves those of a matrix.
    pub fn read(files: &[PathBuf]) -> Result<Self> {
        let mut times = Self::default();
        for file in files {
            let text = rage_workspace::read_text(file).context("--shard-times")?;
            times
                .add(&text)
                .with_context(|| format!("--shard-times: {} is not what `rage run --json` prints", file.display()))?;
        }
        Ok(times)
    }

    fn add(&mut self, text: &str) -> Result<()> {
        anyhow::ensure!(!text.trim().is_empty(), "it is empty");
        for run in serde_json::Deserializer::from_str(text).into_iter::<Value>() {
            let run = run?;
            for task in run["tasks"].as_array().context("it has no `tasks`")? {
                let label = task["id"].as_str().context("a task has no `id`")?;
                let number = |key: &str| task[key].as_f64().map(|time| time as u64);
                let took = number("durationMs").with_context(|| format!("{label} has no `durationMs`"))?;
                self.whole.extend(task["testFiles"]["wholeBecause"].is_string().then(|| label.to_owned()));
                let time = match task["status"].as_str() {
                    Some("hit" | "reused") => number("savedMs").unwrap_or(took),
                    // Such a task did not run to its end.
                    Some("failed" | "stopped" | "skipped") => continue,
                    _ => whole_time(took, &task["testFiles"]),
                };
                // The longest is taken, so that the order of the files does not matter.
                let known = self.known.entry(label.to_owned()).or_default();
                *known = time.clamp(1, LONGEST).max(*known);
            }
        }
        Ok(())
    }

    /// The time of each task. One that is not known takes the median of those that are.
    pub fn of<'a>(&self, labels: impl Iterator<Item = &'a str>) -> Vec<u64> {
        let times: Vec<Option<u64>> = labels.map(|label| self.known.get(label).copied()).collect();
        let mut known: Vec<u64> = times.iter().flatten().copied().collect();
        known.sort_unstable();
        let median = known.get(known.len() / 2).copied().unwrap_or(1);
        times.into_iter().map(|time| time.unwrap_or(median)).collect()
    }

    pub fn knows(&self, label: &str) -> bool {
        self.known.contains_key(label)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hit_counts_by_the_time_that_it_saved_and_an_unknown_task_by_the_median() {
        let mut times = Times::default();
        let text = r#"{"tasks":[{"id":"a","status":"hit","durationMs":2,"savedMs":900},{"id":"b","durationMs":0}]}
            {"tasks":[{"id":"a","status":"rebuilt","durationMs":800},{"id":"c","status":"not-cached","durationMs":50},
            {"id":"d","status":"failed","durationMs":3},
            {"id":"f","status":"not-cached","durationMs":10,"testFiles":{"total":6,"ran":2}}]}"#;
        times.add(text).unwrap();
        assert_eq!(times.of(["a", "b", "c", "d", "e"].into_iter()), [900, 1, 50, 50, 50]);
        assert_eq!(times.of(["f"].into_iter()), [30]);
        for (text, cause) in
            [("", "empty"), ("[]", "`tasks`"), (r#"{"tasks":[{"id":"a"}]}"#, "durationMs"), ("{", "EOF")]
        {
            assert!(times.add(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
