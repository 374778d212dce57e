//! What two runs of a task, on two machines, say about its prospects.

use std::{collections::BTreeMap, time::Duration};

use bstr::BString;
use rage_cache::Fact;
use rage_engine::fingerprint::{Cause, Difference, DifferenceKind};
use rage_model::{Advice, Obstacle};
use rage_plugin::variables::is_locale;
use rage_runner::{Status, TaskSummary};

/// What becomes of a task on a second machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// The cache serves it.
    Hit,
    /// It runs again.
    Miss,
    /// It fails on the first machine.
    Fails,
    /// A task before it failed.
    Unknown,
}

/// One task on one machine.
pub struct Finished {
    pub task: TaskSummary,
    pub outputs: BTreeMap<BString, Fact>,
}

/// One task in one round.
pub struct Tried {
    pub label: String,
    pub took: Duration,
    pub prospect: Prospect,
    pub obstacles: Vec<Obstacle>,
}

impl Tried {
    pub fn new(made: &Finished, tried: Option<&Finished>) -> Self {
        let (first, second) = (&made.task, tried.map(|tried| &tried.task));
        let plain = |reason: String| vec![Obstacle::new(reason, None, None)];
        let (prospect, obstacles) = match (first.status, second.map(|second| (second.status, &second.cause))) {
            (Status::Failed { code }, _) => {
                (Prospect::Fails, plain(format!("it fails in a clean copy, with exit code {code}")))
            }
            (_, Some((Status::Hit { .. }, _))) => (Prospect::Hit, Vec::new()),
            _ if !first.obstacles.is_empty() => (Prospect::Miss, first.obstacles.clone()),
            (Status::Stopped | Status::Skipped, _) | (_, None | Some((_, None))) => {
                (Prospect::Unknown, plain("a task before it failed".into()))
            }
            (_, Some((_, Some(Cause::Changed(differences))))) => {
                let disproof = tried.and_then(|tried| disproof(made, tried));
                let obstacle = |difference: &Difference| {
                    let advice = advice(difference).filter(|_| disproof.is_none());
                    Obstacle::new(format!("in the job, {}", difference.in_full()), None, advice)
                };
                let obstacles = differences.iter().map(obstacle).chain(disproof.clone().into_iter().flat_map(plain));
                (Prospect::Miss, obstacles.collect())
            }
            (_, Some((_, Some(cause)))) => (Prospect::Miss, plain(cause.to_string())),
        };
        Self { label: first.label.clone(), took: first.took, prospect, obstacles }
    }
}

/// What shows that the machines' differences do change the result, so that no setting may hide them.
fn disproof(first: &Finished, second: &Finished) -> Option<String> {
    let mut paths = first.outputs.keys().chain(second.outputs.keys());
    match paths.find(|path| first.outputs.get(*path) != second.outputs.get(*path)) {
        _ if second.task.has_failed() => Some("it fails in the job".into()),
        path => path.map(|path| format!("the job makes a different {path}, so its miss is right")),
    }
}

fn advice(Difference { kind, subject, .. }: &Difference) -> Option<Advice> {
    let portable = || Some(Advice::switch("portable", true, "it makes the same files on every machine"));
    match kind {
        DifferenceKind::Variable if is_locale(subject) => portable(),
        DifferenceKind::Variable if !subject.starts_with(b"*") => {
            Some(Advice::item("passThroughEnv", subject.to_string(), Some("that variable never changes the result")))
        }
        DifferenceKind::System | DifferenceKind::Program => portable(),
        DifferenceKind::File if subject.starts_with(b"~/.") => portable(),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use rage_engine::fingerprint::How;

    use super::*;

    #[test]
    fn a_source_or_an_output_that_differs_gets_no_advice() {
        for (kind, subject, expected) in [
            (DifferenceKind::Variable, "API_URL", r#""passThroughEnv": ["API_URL"]"#),
            (DifferenceKind::Variable, "LC_ALL", r#""portable": true"#),
            (DifferenceKind::Variable, "* (it writes out all of them)", ""),
            (DifferenceKind::File, "~/.npmrc", r#""portable": true"#),
            (DifferenceKind::File, "lib/dist/a.js", ""),
            (DifferenceKind::Location, "", ""),
        ] {
            let advice = advice(&Difference::plain(kind, subject.into(), How::Changed));
            assert!(advice.iter().all(|advice| advice.condition.is_some()));
            assert_eq!(advice.map(|advice| advice.setting.to_string()).unwrap_or_default(), expected);
        }
    }
}
