//! The lines at the foot of a terminal that say what is running, and how long is left. It is never asked anything.

use std::{
    collections::HashMap,
    io::IsTerminal,
    sync::{Arc, OnceLock},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use parking_lot::Mutex;
use rage_graph::{Graph, Task};

use super::style::{duration, plain};

const SHOWN: usize = 6;

struct Step {
    label: String,
    needs: Vec<usize>,
    estimate: Option<Duration>,
    began: Option<Instant>,
    is_over: bool,
}

struct Plan {
    steps: Vec<Step>,
    concurrency: u32,
}

impl Plan {
    /// If every task that is left has to run. `None` until one has been timed.
    fn time_left(&self) -> Option<Duration> {
        let known: Vec<Duration> = self.steps.iter().filter_map(|step| step.estimate).collect();
        let usual = known.iter().sum::<Duration>().checked_div(known.len() as u32)?;
        let mut ends = Vec::<Duration>::new();
        let mut total = Duration::ZERO;
        for step in &self.steps {
            let spent = step.began.map(|began| began.elapsed()).unwrap_or_default();
            let left = if step.is_over { Duration::ZERO } else { step.estimate.unwrap_or(usual).saturating_sub(spent) };
            ends.push(left + step.needs.iter().map(|need| ends[*need]).max().unwrap_or_default());
            total += left;
        }
        ends.into_iter().max().max(Some(total / self.concurrency))
    }

    fn headline(&self) -> String {
        let done = self.steps.iter().filter(|step| step.is_over).count();
        let left = self.time_left().map(|left| Duration::from_secs(left.as_secs() + 1));
        let left = left.map(|left| format!(", about {} left", humantime::format_duration(left)));
        format!("{done}/{} done{}", self.steps.len(), left.unwrap_or_default())
    }

    fn running(&self) -> String {
        let running = self.steps.iter().filter(|step| !step.is_over).filter_map(|step| Some((step, step.began?)));
        let line = |(step, began): (&Step, Instant)| format!("\n  {:.60}  {}", step.label, duration(began.elapsed()));
        running.take(SHOWN).map(line).collect()
    }
}

pub struct Progress {
    plan: Arc<Mutex<Plan>>,
    by_id: HashMap<String, usize>,
    /// Made when the first task really runs, so that a run of hits draws nothing.
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    /// `None` where there is no terminal to draw on, or a task has it.
    pub fn new(graph: &Graph, estimates: &[Option<Duration>], concurrency: usize) -> Option<Self> {
        let can_draw = std::io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        (can_draw && !graph.tasks.iter().any(|task| task.is_interactive() || task.is_command())).then_some(())?;
        let steps = graph.tasks.iter().zip(estimates).map(|(task, estimate)| Step {
            label: plain(&task.label).into_owned(),
            needs: task.needs.clone(),
            estimate: *estimate,
            began: None,
            is_over: task.is_persistent(),
        });
        Some(Self {
            plan: Arc::new(Mutex::new(Plan { steps: steps.collect(), concurrency: concurrency as u32 })),
            by_id: graph.tasks.iter().enumerate().map(|(index, task)| (task.id.clone(), index)).collect(),
            bar: OnceLock::new(),
        })
    }

    pub fn started(&self, task: &Task) {
        if task.is_persistent() {
            return;
        }
        self.plan.lock().steps[self.by_id[&task.id]].began = Some(Instant::now());
        self.bar.get_or_init(|| {
            let plan = self.plan.clone();
            let draw = move |_: &ProgressState, into: &mut dyn std::fmt::Write| {
                let plan = plan.lock();
                _ = write!(into, "{}{}", plan.headline(), plan.running());
            };
            let style = ProgressStyle::with_template("{spinner} {plan}").expect("the template is valid");
            let bar = ProgressBar::new_spinner().with_style(style.with_key("plan", draw));
            bar.enable_steady_tick(Duration::from_millis(100));
            bar
        });
    }

    pub fn finished(&self, task: &Task, ran_for: Option<Duration>) {
        let mut plan = self.plan.lock();
        let step = &mut plan.steps[self.by_id[&task.id]];
        (step.is_over, step.estimate) = (true, ran_for.or(step.estimate));
        let is_done = plan.steps.iter().all(|step| step.is_over);
        drop(plan);
        if is_done {
            self.clear();
        }
    }

    /// Takes the lines away while something else is printed.
    pub fn around(&self, print: impl FnOnce()) {
        match self.bar.get().filter(|bar| !bar.is_finished()) {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn clear(&self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
