//! Which tasks a run would serve from the cache.

use rage_cache::{Item, LastResult, Output, Probe, Role, is_within};

use super::Survey;
use crate::{Cause, Difference, graph::label_of, lookup::Hit, run::Job};

/// What a run would do with a task.
#[derive(Clone, Debug)]
pub enum Forecast {
    /// The cache would serve it.
    Hit(LastResult),
    /// It would run.
    Miss(Cause),
    /// That depends on what the task of this index leaves, which would run first.
    Depends(usize),
    /// It always runs, for this reason.
    Uncached(&'static str),
}

impl Survey<'_> {
    /// For each task, in the graph's order.
    pub fn forecast(&self) -> Vec<Forecast> {
        let mut forecasts = Vec::new();
        for index in 0..self.run.graph.tasks.len() {
            forecasts.push(self.run.job(index).forecast(&forecasts));
        }
        self.run.remember_files();
        self.run.pass_on_remote_warnings();
        forecasts
    }
}

impl Job<'_> {
    fn forecast(&self, earlier: &[Forecast]) -> Forecast {
        if let Some(reason) = self.reason_not_to_cache() {
            return Forecast::Uncached(reason);
        }
        if self.run.options.force {
            return Forecast::Miss(Cause::Forced);
        }
        let tasks = &self.run.graph.tasks;
        let mut unsettled = self.run.graph.upstream(self.index, true);
        unsettled.retain(|index| !matches!(earlier[*index], Forecast::Hit(_)) && !tasks[*index].is_persistent());
        let (description, record) = (self.describe(), self.record());
        let untouched = self.untouched(&record);
        if let Some(hit) = self.lookup(description.fingerprint(), &record, &untouched) {
            self.promise(&hit, &untouched.0);
            let reads = self.run.store.pathset(&hit.result.pathset).unwrap_or_default().reads;
            let paths = || reads.iter().filter(|read| read.probe != Probe::Package).filter_map(|read| read.path());
            // Nobody knows where an untraced task writes.
            let matters = |index: &usize| {
                matches!(earlier[*index], Forecast::Uncached(_))
                    || paths().any(|path| is_within(path, &tasks[*index].dir))
            };
            return unsettled.into_iter().find(matters).map_or(Forecast::Hit(hit.result), Forecast::Depends);
        }
        let cause = self.explain(&description, &record, &untouched);
        let maker = |difference: &Difference| {
            let label = label_of(difference.maker.as_ref()?);
            unsettled.iter().copied().find(|index| tasks[*index].label == label)
        };
        let Cause::Changed(differences) = cause else { return Forecast::Miss(cause) };
        let (open, certain): (Vec<_>, Vec<_>) = differences.into_iter().partition(|it| maker(it).is_some());
        match open.first().and_then(maker) {
            Some(index) if certain.is_empty() => Forecast::Depends(index),
            _ => Forecast::Miss(Cause::Changed(certain)),
        }
    }

    /// Lets later lookups see the tree as this hit would leave it.
    fn promise(&self, hit: &Hit, in_place: &[&Output]) {
        let stale = in_place.iter().filter(|old| old.role == Role::Own && !old.item.is_dir());
        let stale = stale.filter(|old| hit.entry.output(&old.path).is_none());
        let gone: Vec<Output> = stale.map(|old| Output { item: Item::Absent, ..(*old).clone() }).collect();
        let differs = |output: &&Output| self.run.files.content(&output.path) != output.item.fact();
        let changes: Vec<&Output> = hit.entry.outputs.iter().filter(differs).chain(&gone).collect();
        if !changes.is_empty() {
            self.run.deferred.add(self.index, hit, &changes);
        }
        *self.run.interfaces[self.index].lock() = hit.entry.abi.clone();
    }
}
