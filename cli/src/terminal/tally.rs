//! A run in a few words.

use rage_runner::{Status, Summary};

use super::style::counted;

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
        (summary.tasks.iter().filter(|task| task.is_flaky).count(), "flaky"),
    ] {
        parts.extend((number > 0).then(|| format!("{number} {word}")));
    }
    parts.join(", ")
}
