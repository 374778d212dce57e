//! `--profile`: a run in Chrome's trace format, for Perfetto or `chrome://tracing`.

use std::time::Duration;

use rage_runner::{Status, Summary, TaskSummary};
use serde_json::{Value, json};

pub const START: &str = r#"{"otherData":{"generator":"rage"},"#;

pub fn render(summary: &Summary) -> String {
    let mut tasks: Vec<&TaskSummary> = summary.tasks.iter().filter(|task| task.status != Status::Skipped).collect();
    tasks.sort_by_key(|task| task.began);
    // When each lane is next free. Events in one lane must not overlap.
    let mut lanes: Vec<Duration> = Vec::new();
    let events = tasks.into_iter().map(|task| {
        let lane = lanes.iter().position(|free| *free <= task.began).unwrap_or(lanes.len());
        lanes.resize(lanes.len().max(lane + 1), Duration::ZERO);
        lanes[lane] = task.began + task.took;
        let args = json!({ "status": task.status.name(), "cause": task.cause.as_ref().map(ToString::to_string), "worker": task.worker });
        let [start, length] = [task.began, task.took].map(|time| time.as_micros() as u64);
        json!({ "name": task.label, "cat": task.status.name(), "ph": "X", "ts": start, "dur": length, "pid": 1, "tid": lane + 1, "args": args })
    });
    format!("{START}\"traceEvents\":{}}}\n", events.collect::<Value>())
}
