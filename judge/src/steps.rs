//! The steps of a chain such as `a && b`: which of them leave each other's files alone, and what a skipped one adds.

use alloc::{
    borrow::ToOwned,
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use rage_model::{Fact, Found, Kind, Observation, PortablePath, Role, StepUses, Uses};
use rage_plugin::Cache;

use crate::{Answer, Marks, SeparateStep, Survey, resumption::take_over_lists, ruling::Ruling};

/// The uses of the steps that ran, and those that the skipped ones would have made.
type Touches<'a> = BTreeMap<&'a PortablePath, StepUses>;

fn touches(survey: &Survey) -> Touches<'_> {
    let is_scratch = |path| matches!(survey.at(path).cache, Some(Cache::Rage | Cache::Scratch(_) | Cache::Shared));
    let traced = survey.steps.iter().map(|(path, uses)| (&**path, *uses));
    let mut touches: Touches = traced.filter(|(path, _)| !is_scratch(path)).collect();
    for (position, result) in &survey.skipped {
        let mut add = |path, uses| touches.entry(path).or_default().add(1 << position, uses);
        for read in result.reads.keys().filter(|read| read.path().is_some()) {
            add(PortablePath::new(&read.subject), if read.probe.is_listing() { Uses::LIST } else { Uses::PROBE });
        }
        for path in result.outputs.keys().chain(&result.clears) {
            add(path, Uses::WRITE);
        }
    }
    touches
}

/// Whether a path is a folder that a step made where there was none, and not one that a step removed or emptied.
fn is_new_folder(survey: &Survey, path: &PortablePath) -> bool {
    let (info, skipped) = (survey.at(path), || survey.skipped.iter().map(|(_, result)| result));
    match info.access.as_ref().filter(|_| survey.steps.get(path).is_some_and(|uses| uses.changed != 0)) {
        _ if skipped().any(|result| result.clears.iter().any(|it| **it == *path)) => false,
        Some(access) => access.found == Found::Absent && info.kind == Kind::Dir,
        None => skipped().any(|result| result.outputs.get(path).is_some_and(|(_, fact)| *fact == Fact::Dir)),
    }
}

/// Whether a step that lists a folder can be taken to pass over what another step puts at this path in it.
fn is_passed_over(survey: &Survey, path: &PortablePath) -> bool {
    let info = survey.at(path);
    let is_skipped_steps = survey.skipped.iter().any(|(_, result)| result.outputs.contains_key(path));
    let came_and_went = info.access.as_ref().is_some_and(|it| it.found == Found::Absent) && info.kind == Kind::Absent;
    let is_at_top = path.parent().is_some_and(|folder| survey.at(folder).is(Marks::PACKAGE));
    let is_product = || survey.is_for_tools(path) && (info.kind == Kind::Dir || rage_plugin::may_be_generated(path));
    let was_passed_over = || survey.skipped.iter().any(|(_, it)| it.passed_over.iter().any(|other| **other == *path));
    info.is(Marks::UNLISTED)
        || (came_and_went && !is_skipped_steps)
        || (is_at_top && (is_product() || was_passed_over() || (is_skipped_steps && is_new_folder(survey, path))))
}

/// The steps that used a path which another changed, and those others.
fn entangled(survey: &Survey, touches: &Touches) -> u32 {
    let mut changed_below = BTreeMap::<&PortablePath, u32>::new();
    let changes = || touches.iter().filter(|(_, uses)| uses.changed != 0);
    for (path, uses) in changes() {
        path.parents().for_each(|folder| *changed_below.entry(folder).or_default() |= uses.changed);
    }
    let mut entangled = 0;
    for (path, uses) in changes() {
        let mut users = uses.came;
        if is_new_folder(survey, path) {
            // Steps may share a folder such as `dist`, if each would make it for its own files.
            let writers = changed_below.get(path).copied().unwrap_or(0);
            let is_bare = writers == 0 && uses.came == uses.changed;
            let sharers = if is_bare { uses.came } else { writers & uses.looked & !uses.listed };
            users = if uses.came & !sharers == 0 { 0 } else { uses.came };
        }
        if !is_passed_over(survey, path) {
            let listers = path.parent().and_then(|folder| touches.get(folder)).map_or(0, |folder| folder.listed);
            users |= if listers & !uses.changed == 0 { 0 } else { listers | uses.changed };
        }
        // A probe of an installed package stands for every file in it.
        if let Some(package) = path.installed_package().and_then(|package| touches.get(package)) {
            users |= package.came | uses.changed;
        }
        if users.count_ones() > 1 {
            entangled |= users;
        }
    }
    entangled
}

/// Finds the steps that can be stored apart. Unless a step got in the way of a skipped one, adds what those depend on and make.
pub fn take_steps(ruling: &mut Ruling) {
    let survey = ruling.run.survey;
    let touches = touches(survey);
    let entangled = entangled(survey, &touches);
    ruling.verdict.notes.entangled_steps = entangled;
    if survey.skipped.iter().any(|(position, _)| entangled & 1 << position != 0) {
        return;
    }
    for (_, result) in &survey.skipped {
        for (read, fact) in &result.reads {
            ruling.verdict.probes.entry(read.clone()).or_insert_with(|| Answer::Known(fact.clone()));
        }
        for (path, (manner, _)) in &result.outputs {
            ruling.add_output(path, Role::Own, *manner);
        }
        take_over_lists(&mut ruling.verdict, result);
    }
}

/// Says which parts of a finished verdict belong to each step that ran and is not entangled.
pub fn note_separate_steps(ruling: &mut Ruling) {
    let (survey, verdict) = (ruling.run.survey, &ruling.verdict);
    if survey.steps.is_empty() || !verdict.reach.is_shared() || ruling.leftovers.has_resumed {
        return;
    }
    let touches = touches(survey);
    let uses_of = |path: &PortablePath| touches.get(path).copied().unwrap_or_default();
    let ran = survey.steps.values().fold(0, |steps, uses| steps | uses.came);
    let mut steps = Vec::new();
    for position in (0..StepUses::LIMIT).filter(|it| ran & !verdict.notes.entangled_steps & 1 << it != 0) {
        let step = 1 << position;
        let written = || verdict.outputs.keys().chain(&verdict.clears);
        let own = written().filter(|path| uses_of(path).changed & step != 0);
        let own: BTreeSet<&PortablePath> = own.flat_map(|path| path.ancestors()).collect();
        // An output that no step changed is a folder, or a file that a tool found as it would have made it.
        let is_own = |path: &PortablePath| {
            own.contains(path) || (uses_of(path).changed == 0 && uses_of(path).looked & step != 0)
        };
        let edits_users_file = verdict.outputs.iter().any(|(path, it)| is_own(path) && it.role != Role::Own)
            || verdict.notes.edits.iter().any(|path| uses_of(path).changed & step != 0);
        if edits_users_file {
            continue;
        }
        let is_others = |read: &&Observation| {
            let uses = read.path().map(|path| uses_of(PortablePath::new(path))).unwrap_or_default();
            let askers = match read.probe.is_listing() {
                // A package's folder is there for every step, whichever of them lists it.
                true if survey.at(PortablePath::new(&read.subject)).is(Marks::PACKAGE) => uses.listed,
                true => uses.looked,
                false => uses.came,
            };
            askers != 0 && askers & step == 0
        };
        let is_listed = |path: &PortablePath| path.parent().is_some_and(|folder| uses_of(folder).listed & step != 0);
        steps.push(SeparateStep {
            position,
            others_probes: verdict.probes.keys().filter(is_others).cloned().collect(),
            changed: written().filter(|path| is_own(path)).cloned().collect(),
            passed_over: written()
                .filter(|path| !is_own(path) && is_listed(path))
                .map(|it| (**it).to_owned())
                .collect(),
        });
    }
    ruling.verdict.notes.separate_steps = steps;
}
