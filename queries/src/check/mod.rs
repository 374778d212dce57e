//! Which tasks would hit on another machine, and what to change for the others.
//!
//! One *round* runs the tasks in a clean copy that stands for this machine, and then in a second that stands for a CI job.
//! The two share only a remote cache. Each further round has the settings that the rounds before it called for.

mod copy;
mod machine;
mod reasons;
mod request;

use std::{cmp::Reverse, time::Duration};

use rage_model::{Obstacle, Setting};
use rage_runner::Error;
use rage_workspace::Config;

use crate::scratch::Scratch;
use machine::Machine;
pub use reasons::Prospect;
use reasons::Tried;
pub use request::Check;

/// One reason can hide another: a task that is not stored shows no variable that differs.
const ROUNDS: usize = 4;

/// What a check found out about one task.
#[derive(Debug)]
pub struct Checked {
    /// `package#script`.
    pub label: String,
    /// How long a run takes, which is what each miss costs.
    pub took: Duration,
    /// With the config as it is.
    pub prospect: Prospect,
    /// With all the advice that was tried.
    pub advised_prospect: Prospect,
    /// Each has advice only if a later round showed that the advice removes it.
    pub obstacles: Vec<Obstacle>,
}

/// The tasks, with the costliest of those that would not hit first.
pub fn check(request: &Check) -> Result<Vec<Checked>, Error> {
    let scratch = Scratch::new("rage-check")?;
    let (mut rounds, mut settings) = (Vec::<Vec<Tried>>::new(), Vec::<(String, Setting)>::new());
    while rounds.len() < ROUNDS {
        let config = match rounds.is_empty() {
            true => None,
            false => Some(Config::with_settings(request.config, &settings)?),
        };
        let round = run_round(request, &scratch, config.as_deref())?;
        let known = settings.len();
        for Tried { label, obstacles, .. } in &round {
            let advised = obstacles.iter().filter_map(|it| Some((label.clone(), it.advice.clone()?.setting)));
            settings.extend(Vec::from_iter(advised.filter(|it| !settings.contains(it))));
        }
        rounds.push(round);
        if settings.len() == known {
            break;
        }
    }
    let mut checked = sum_up(&rounds);
    checked.sort_by_key(|task| (task.prospect == Prospect::Hit, Reverse(task.took)));
    Ok(checked)
}

fn run_round(request: &Check, scratch: &Scratch, config: Option<&str>) -> Result<Vec<Tried>, Error> {
    let with = if config.is_some() { "again with the advised settings, " } else { "" };
    request.reporter.note(&format!("running the tasks {with}in a clean copy"));
    let first = Machine::laptop(&scratch.path).run(request, config)?;
    request.reporter.note("looking them up from a second copy, as a CI job");
    let second = Machine::job(&scratch.path).run(request, config)?;
    let compare = |made| Tried::new(made, second.iter().find(|it| it.task.label == made.task.label));
    Ok(first.iter().map(compare).collect())
}

/// Gathers each task's reasons from all rounds.
fn sum_up(rounds: &[Vec<Tried>]) -> Vec<Checked> {
    let sum_up_task = |first: &Tried| {
        let own: Vec<&Tried> = rounds.iter().flatten().filter(|it| it.label == first.label).collect();
        let last = own.last().copied().unwrap_or(first);
        let mut obstacles: Vec<Obstacle> = Vec::new();
        for obstacle in own.iter().flat_map(|tried| &tried.obstacles).filter(|_| first.prospect != Prospect::Hit) {
            let is_like = |it: &Obstacle| {
                it.reason == obstacle.reason || (it.advice.is_some() && it.advice == obstacle.advice && !is_switch(it))
            };
            let has_worked =
                matches!(last.prospect, Prospect::Hit | Prospect::Miss) && !last.obstacles.iter().any(is_like);
            if !obstacles.iter().any(is_like) {
                obstacles.push(Obstacle { advice: obstacle.advice.clone().filter(|_| has_worked), ..obstacle.clone() });
            }
        }
        let (label, took, prospect) = (first.label.clone(), first.took, first.prospect);
        Checked { label, took, prospect, advised_prospect: last.prospect, obstacles }
    };
    rounds.first().into_iter().flatten().map(sum_up_task).collect()
}

/// One switch may serve many reasons, while a list's item stands for one, such as a log with a new name in each run.
fn is_switch(obstacle: &Obstacle) -> bool {
    obstacle.advice.as_ref().is_some_and(|advice| matches!(advice.setting, Setting::Switch(..)))
}

#[cfg(test)]
mod tests {
    use rage_model::Advice;

    use super::*;

    /// A reason is one letter, and has advice.
    fn round(reasons: &str) -> Vec<Tried> {
        let obstacle =
            |letter: char| Obstacle::new(letter.into(), None, Some(Advice::item("ignore", letter.into(), None)));
        let prospect = if reasons.is_empty() { Prospect::Hit } else { Prospect::Miss };
        vec![Tried {
            label: "a".into(),
            took: Duration::ZERO,
            prospect,
            obstacles: reasons.chars().map(obstacle).collect(),
        }]
    }

    #[test]
    fn reasons_add_up_and_keep_only_the_advice_that_worked() {
        // A capital is a reason with advice.
        for (rounds, expected) in [("", ""), ("ab,", "AB"), ("a,b,", "AB"), ("ab,b", "Ab"), ("a,b", "Ab"), (",a", "")] {
            let checked = sum_up(&Vec::from_iter(rounds.split(',').map(round))).remove(0);
            let word = |it: &Obstacle| if it.advice.is_some() { it.reason.to_uppercase() } else { it.reason.clone() };
            assert_eq!(checked.obstacles.iter().map(word).collect::<String>(), expected, "{rounds}");
        }
    }
}
