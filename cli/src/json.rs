//! What `--json` and `--dry-run=json` print. Keys are only ever added.

use std::time::Duration;

use rage_engine::fingerprint::Cause;
use rage_graph::{Graph, Task};
use rage_model::{Advice, Obstacle};
use rage_queries::Forecast;
use rage_runner::{Status, Summary, TestTally, Trouble};
use rage_workspace::Workspace;
use serde_json::{Value, json};

fn milliseconds(time: Duration) -> u64 {
    time.as_millis() as u64
}

pub fn task(workspace: &Workspace, graph: &Graph, task: &Task) -> Value {
    let mut needs: Vec<&str> = task.needs.iter().map(|need| graph.tasks[*need].label.as_str()).collect();
    needs.sort_unstable();
    let package = &workspace.packages[task.package];
    json!({ "id": task.label, "package": package.name, "task": task.script, "dir": package.dir, "dependsOn": needs })
}

fn add_cause(task: &mut Value, cause: Option<&Cause>) {
    let differences = if let Some(Cause::Changed(differences)) = cause { differences.as_slice() } else { &[] };
    let changes = differences.iter().map(|it| {
        let mut change = json!({ "kind": it.kind, "subject": it.subject.to_string(), "how": it.how });
        if !it.entries.is_empty() {
            change["entries"] =
                it.entries.iter().map(|(path, how)| json!({ "path": path.to_string(), "how": how })).collect();
        }
        change
    });
    task["cause"] = cause.map(ToString::to_string).into();
    task["changes"] = changes.collect();
}

pub fn obstacles(obstacles: &[Obstacle]) -> Value {
    let advice = |Advice { setting, condition }: &Advice| {
        let (key, value) = setting.entry();
        json!({ "setting": key, "value": value, "if": condition })
    };
    obstacles.iter().map(|it| json!({ "reason": it.reason, "advice": it.advice.as_ref().map(advice) })).collect()
}

fn test_files(TestTally { total, ran, elsewhere, whole, failed, flaky }: &TestTally) -> Value {
    json!({ "total": total, "ran": ran, "inOtherShards": elsewhere, "wholeBecause": whole, "failed": failed, "flaky": flaky })
}

pub fn summary(workspace: &Workspace, graph: &Graph, summary: &Summary, exit_code: u8) -> Value {
    let tasks = graph.tasks.iter().zip(&summary.tasks).map(|(planned, ran)| {
        let mut task = task(workspace, graph, planned);
        add_cause(&mut task, ran.cause.as_ref());
        let (code, saved) = match ran.status {
            Status::Hit { saved } | Status::Reused { saved } => (Some(0), saved),
            Status::Rebuilt | Status::NotCached => (Some(0), Duration::ZERO),
            Status::Failed { code } => (Some(code), Duration::ZERO),
            Status::Stopped | Status::Skipped => (None, Duration::ZERO),
        };
        for (key, value) in [
            ("status", json!(ran.status.name())),
            ("exitCode", json!(code)),
            ("notCachedBecause", json!(ran.refusal)),
            ("obstacles", obstacles(&ran.obstacles)),
            ("startMs", json!(milliseconds(ran.began))),
            ("durationMs", json!(milliseconds(ran.took))),
            ("savedMs", json!(milliseconds(saved))),
            ("worker", json!(ran.worker)),
            ("waitedMs", json!(milliseconds(ran.waited))),
            ("cpuMs", json!(ran.usage.map(|usage| usage.processor_milliseconds))),
            ("peakMemoryBytes", json!(ran.usage.map(|usage| usage.peak_memory).filter(|bytes| *bytes > 0))),
            ("endedBy", json!(ran.trouble.map(Trouble::name))),
            ("retries", json!(ran.retries)),
            ("flaky", json!(ran.is_flaky)),
            ("testFiles", json!(ran.test_files.as_ref().map(test_files))),
        ] {
            task[key] = value;
        }
        task
    });
    json!({ "version": 1, "exitCode": exit_code, "durationMs": milliseconds(summary.took), "tasks": tasks.collect::<Value>() })
}

pub fn forecast(workspace: &Workspace, graph: &Graph, forecasts: &[Forecast]) -> Value {
    let tasks = graph.tasks.iter().zip(forecasts).map(|(planned, forecast)| {
        let mut task = task(workspace, graph, planned);
        let (status, cause) = forecast.describe(graph);
        add_cause(&mut task, if let Forecast::Miss(cause) = forecast { Some(cause) } else { None });
        (task["status"], task["cause"]) = (status.into(), cause.into());
        task
    });
    json!({ "version": 1, "tasks": tasks.collect::<Value>() })
}
