//! Hands each access of a run to the rules for its kind.

use alloc::{borrow::ToOwned, vec::Vec};

use rage_model::{Change, Found, Kind, PortablePath, Probe, Refusal, Uses};
use rage_plugin::{is_platform_specific, node};

use crate::{
    Marks, Survey, Verdict,
    abis::Abis,
    changes::Changes,
    exemptions::{Caches, crawled_products},
    leftovers::{Fate, Leftovers},
    outside::{take_installs, take_outside_change, take_outside_read},
    packing::{passed_by_packer, take_missing_published},
    reads::{finish_packages, take_bookkeeping, take_read},
    reruns::{finish_leftovers, take_leftover},
    resumption::carry_over,
    ruling::Ruling,
    run::{Run, Visit},
    state::{note_changes, take_caches},
    steps::{note_separate_steps, take_steps},
    test_files::take_test_files,
    worktrees::look_for_top,
};

/// What a finished run depends on, what it made, and where its result holds.
pub fn judge(survey: &Survey) -> Verdict {
    let mut run = Run::new(survey);
    run.passed = crawled_products(&run).into_iter().chain(passed_by_packer(&run)).collect();
    let (run, caches) = (&run, Caches::find(&run));
    let top_look = look_for_top(run);
    let counts = |visit: &Visit| caches.exemption(run, *visit).is_none() && !top_look.contains(&visit.path);
    let counted: Vec<Visit> = run.visits().filter(counts).collect();
    let is_patch = |it: &&Visit| it.access.change != Change::None && !it.info.is(Marks::UNLISTED);
    let patched = counted.iter().filter(is_patch).filter_map(|it| it.path.installed_package()).collect();
    let (leftovers, abis) = (Leftovers::find(run, &counted), Abis::find(run));
    let mut ruling = Ruling::new(run, &leftovers, &abis, patched);

    if let Some(gap) = &survey.gap {
        ruling.refuse(Refusal::Gap(gap.clone()));
    }
    if let Some(peer) = survey.peer.as_ref().filter(|_| !survey.task.allows_network) {
        ruling.refuse(Refusal::Network(peer.clone()));
    }
    if let Some(signal) = &survey.signal {
        ruling.refuse(Refusal::Signal(signal.clone()));
    }
    take_caches(&mut ruling, &caches);
    take_installs(&mut ruling);
    if let Some(pointer) = top_look.first().filter(|path| path.is_inside() || run.counts_system()) {
        ruling.note_current(Probe::Kind, pointer);
    }
    let mut changes = Changes::default();
    for visit in counted.iter().copied() {
        take(&mut ruling, &caches, &mut changes, visit);
    }
    take_missing_published(&mut ruling);
    finish_packages(&mut ruling);
    take_steps(&mut ruling);
    finish_leftovers(&mut ruling);
    changes.finish(&mut ruling);
    take_system(&mut ruling);
    take_unused_state(&mut ruling);
    if let Some(base) = survey.base.as_ref().filter(|_| leftovers.has_resumed) {
        carry_over(&mut ruling, base);
    }
    note_changes(&mut ruling, &counted);
    note_separate_steps(&mut ruling);
    take_test_files(&mut ruling);
    ruling.verdict
}

fn take<'a>(
    ruling: &mut Ruling,
    caches: &Caches,
    changes: &mut Changes<'a>,
    visit @ Visit { path, info, access }: Visit<'a>,
) {
    let (run, is_read) = (ruling.run, access.uses.contains(Uses::READ));
    if info.kind == Kind::File
        && path.is_inside()
        && (is_read || access.change != Change::None)
        && run.tools.is_state(path)
    {
        ruling.verdict.notes.state_files.push(path.to_owned());
    }
    if take_bookkeeping(ruling, visit) {
        return;
    }
    if let Some(fate) = ruling.leftovers.fates.get(path).copied() {
        take_leftover(ruling, visit, fate);
        if fate != Fate::Used {
            return;
        }
    }
    let is_run_from_cache =
        || access.uses.contains(Uses::STAT) && run.tools.all.iter().any(|it| (it.runs_from_cache)(path));
    let is_loaded = access.found == Found::File && (is_read || is_run_from_cache()) && access.change == Change::None;
    if is_loaded && (!path.is_inside() || path.installed_package().is_some()) {
        ruling.verdict.notes.loaded.insert(path.to_owned());
    }
    match (visit.was_changed(), path.is_inside()) {
        (true, true) => changes.take(ruling, visit),
        (true, false) => take_outside_change(ruling, caches, visit),
        (false, _) if run.is_portable && is_platform_specific(path) => {}
        (false, true) => take_read(ruling, visit),
        (false, false) if run.survey.task.tracks_system => take_outside_read(ruling, visit),
        (false, false) => {}
    }
}

/// Notes the programs that were found on `PATH`, or what a result for unlike machines counts in their place.
fn take_system(ruling: &mut Ruling) {
    let (run, survey) = (ruling.run, ruling.run.survey);
    for program in survey.programs.iter().filter(|_| run.counts_system()) {
        ruling.note_current(Probe::Program, program);
    }
    let mut programs =
        survey.processes.iter().map(|it| it.program.name()).chain(survey.programs.iter().map(|it| it.as_ref()));
    if run.is_portable && programs.any(|name| name == node::PROGRAM) {
        ruling.note_current(Probe::NodeVersion, node::PROGRAM.as_bytes());
    } else if survey.task.wants_portable && !run.is_portable {
        ruling.note_current(Probe::Platform, b"platform");
    }
}

/// Finds the state files that were removed for the run, and that it had nothing to do with: it neither looked for the
/// file, nor deleted anything in or below its folder, which the file may describe.
fn take_unused_state(ruling: &mut Ruling) {
    let survey = ruling.run.survey;
    let is_deleted = |path: &PortablePath| {
        survey.at(path).access.as_ref().is_some_and(|it| match it.change {
            Change::Removed => it.found != Found::Absent,
            change => change == Change::Replaced && it.found == Found::Dir,
        })
    };
    for (path, info) in survey.paths.iter().filter(|(_, info)| info.is(Marks::SET_ASIDE) && survey.gap.is_none()) {
        let folder = path.parent().unwrap_or_default();
        if info.access.is_none() && !is_deleted(folder) && !survey.below(folder).any(|(path, _)| is_deleted(path)) {
            ruling.verdict.notes.unused_state.push(path.clone());
            ruling.verdict.passed_over.insert(path.clone());
        }
    }
}
