//! State: what earlier runs or the install left, and this run used. A run that used any is warm.
//!
//! State counts as it was before the run. Another checkout can have the same, as after any fresh install, unless it is
//! the task's own earlier work or a tool's cache.

use alloc::{borrow::ToOwned, vec::Vec};

use rage_model::{Change, Fact, Found, PortablePath, Probe, Uses};
use rage_plugin::Cache;

use crate::{
    Provenance,
    ruling::Ruling,
    run::{Run, Visit},
};

/// Notes a leftover that the run used. [`Probe::State`] is for one that it then replaced, and whose content counts.
pub fn take_state(ruling: &mut Ruling, Visit { path, info, access }: Visit, probe: Probe) {
    let details = info.details();
    let earlier = match probe {
        Probe::State => details.own.as_ref().map(|own| &own.fact).or(details.earlier_content.as_ref()).cloned(),
        _ => Some(Fact::of_presence(access.found.kind())),
    };
    // Equal content does not mean equal times, by which make and incremental compilers decide.
    let is_only_timed = access.found == Found::File
        && access.change != Change::Removed
        && access.uses & (Uses::STAT | Uses::READ) == Uses::STAT;
    let goes_by_times = is_only_timed || ruling.run.tools.is_state(path);
    if earlier.is_none() || goes_by_times || is_made_here(ruling.run, path) {
        ruling.keep_to_checkout(path);
    }
    ruling.note(probe, path, earlier.unwrap_or(Fact::Own));
}

fn is_made_here(run: &Run, path: &PortablePath) -> bool {
    run.survey.at(path).details().claims.iter().any(|claim| claim.task == run.survey.task.id && claim.role.is_made())
}

/// Notes a file that the run read and left alone, if it may be the task's output from a build without rage.
///
/// A bundler that finds its output up to date writes nothing, so only a later run shows whose the file is.
pub fn take_possible_output(ruling: &mut Ruling, path: &PortablePath) {
    let (run, survey) = (ruling.run, ruling.run.survey);
    let is_unowned = || run.provenance(path) == Provenance::State && survey.package_holding(path) == &*survey.task.dir;
    if is_made_here(run, path) || is_unowned() {
        ruling.verdict.preexisting.insert(path.to_owned());
        ruling.verdict.notes.possible_outputs.push(path.to_owned());
    }
}

/// The folders and the file that lead from the top of a cache to a path in it, outermost first.
pub fn way_into_cache<'a>(run: &Run, path: &'a PortablePath) -> Vec<&'a PortablePath> {
    let entry = run.survey.at(path).details().scratch_entry.as_deref();
    let is_in_cache = |it: &&PortablePath| match run.survey.at(path).cache {
        Some(Cache::State(_)) => matches!(run.survey.at(it).cache, Some(Cache::State(_))),
        _ => entry.is_some_and(|entry| it.is_within(entry)),
    };
    let mut way: Vec<_> = path.ancestors().take_while(is_in_cache).collect();
    way.reverse();
    way
}

/// Notes that the run read a file from a tool's cache. Its result holds until that cache, or a folder in it, is deleted.
pub fn take_cache(ruling: &mut Ruling, path: &PortablePath) {
    let way = way_into_cache(ruling.run, path);
    let top = way.first().copied().unwrap_or(path);
    ruling.keep_to_checkout(top);
    ruling.note_current(Probe::Cache, top);
    if let [_, folder, _, ..] = way[..] {
        ruling.note_current(Probe::Cache, folder);
    }
}
