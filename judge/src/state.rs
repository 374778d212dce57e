//! State: what earlier runs or the install left, and this run used. A run that used any is warm.
//!
//! State counts as it was before the run. Another checkout can have the same, as after any fresh install, unless it is
//! the task's own earlier work or a tool's cache.

use alloc::{borrow::ToOwned, vec::Vec};

use rage_model::{Change, Fact, Found, Kind, PortablePath, Probe, Uses};
use rage_plugin::{Cache, is_lock};

use crate::{
    Marks, Provenance,
    exemptions::{Caches, Exemption},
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
fn way_into_cache<'a>(run: &Run, path: &'a PortablePath) -> Vec<&'a PortablePath> {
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
fn take_cache(ruling: &mut Ruling, path: &PortablePath) {
    let way = way_into_cache(ruling.run, path);
    let top = way.first().copied().unwrap_or(path);
    ruling.keep_to_checkout(top);
    ruling.note_current(Probe::Cache, top);
    if let [_, folder, _, ..] = way[..] {
        ruling.note_current(Probe::Cache, folder);
    }
}

/// Notes the tools' caches that the run used.
pub fn take_caches(ruling: &mut Ruling, caches: &Caches) {
    let run = ruling.run;
    let is_outside_state = |Visit { path, info, access }: &Visit| {
        let is_rewritten =
            access.found == Found::File && access.uses.contains(Uses::READ) && access.change != Change::None;
        is_rewritten
            && !path.is_inside()
            && !is_lock(path.name())
            && info.cache.is_none()
            && !info.is(Marks::IGNORED | Marks::SAME_MEANING)
    };
    ruling.verdict.notes.outside_state = run.visits().find(is_outside_state).map(|it| it.path.to_owned());
    ruling.verdict.notes.spares_outputs = run.tools.all.iter().any(|tool| tool.spares_outputs);
    let base = run.survey.base.as_ref().filter(|_| ruling.leftovers.has_resumed);
    for visit @ Visit { path, info, access } in run.visits().filter(|it| !it.info.is(Marks::IGNORED)) {
        let is_known = matches!(info.cache, Some(Cache::State(_)));
        if !is_known && info.details().scratch_entry.is_none() {
            continue;
        }
        let Some(exemption) = caches.exemption(run, visit) else { continue };
        if exemption == Exemption::Warm && !base.is_some_and(|base| base.vouches_for_cache(path)) {
            take_cache(ruling, path);
        }
        let is_written = access.change != Change::None && info.kind == Kind::File;
        if is_known && (is_written || exemption == Exemption::Warm) {
            ruling.verdict.notes.caches.extend(way_into_cache(run, path).first().map(|top| (*top).to_owned()));
        }
        ruling.verdict.notes.cached.extend(is_written.then(|| (path.to_owned(), info.ctime)));
    }
}

/// Notes where the run's outputs took the place of something, and where they are new.
pub fn note_changes(ruling: &mut Ruling, counted: &[Visit]) {
    for Visit { path, access, .. } in counted.iter().filter(|it| it.was_changed()) {
        let is_made = ruling.verdict.outputs.get(*path).is_some_and(|output| output.role.is_made());
        if is_made || ruling.leftovers.fates.get(path).is_some_and(|fate| fate.is_hidden()) {
            let notes = &mut ruling.verdict.notes;
            let list = if access.found == Found::Absent { &mut notes.created } else { &mut notes.replaced };
            list.push((*path).to_owned());
        }
    }
}
