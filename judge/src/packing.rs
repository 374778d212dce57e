//! What counts of the folders that a package manager walks as it packs the task's package.

use alloc::{collections::BTreeSet, vec::Vec};

use bstr::ByteSlice;
use rage_model::{Fact, Found, Kind, PortablePath, Probe, ProcessId, Uses, Verb};
use rage_plugin::manifests;

use crate::{
    Marks,
    ruling::Ruling,
    run::{Run, Visit},
};

/// Whether a folder of the workspace has nothing to do with the task's package, or with one that it depends on.
fn is_elsewhere(run: &Run, folder: &PortablePath) -> bool {
    let task = &run.survey.task;
    let is_related = |dir: &PortablePath| folder.is_within(dir) || dir.is_within(folder);
    folder.is_inside()
        && !folder.ancestors().any(|it| it.name() == "node_modules")
        && !is_related(&task.dir)
        && !task.dependencies.iter().any(|dir| is_related(dir))
}

/// Whether a process that packs a package read files of the task's package, and only manifests of any other.
pub fn packs_own_package(run: &Run, process: ProcessId) -> bool {
    let dir = &run.survey.task.dir;
    let read =
        run.visits().filter(|it| it.path.is_inside() && run.users(it.access, Uses::READ).any(|it| it == process));
    let packages: BTreeSet<&PortablePath> =
        read.filter(|it| it.path.name() != manifests::FILE).map(|it| run.survey.package_holding(it.path)).collect();
    // It also reads its settings at the root.
    !dir.is_empty() && packages.into_iter().filter(|package| !package.is_empty()).eq([&**dir])
}

/// The name in a package's top folder with which an entry of `files` starts. `None` if that is a pattern.
fn top_of(entry: &[u8]) -> Option<&[u8]> {
    let top = entry.split_str("/").find(|name| !name.is_empty())?;
    top.find_byteset("*?[{(\\").is_none().then_some(top)
}

/// Whether the task's manifest shows that no file in a folder at the top of its package would be packed.
fn is_unpublished(run: &Run, folder: &PortablePath) -> bool {
    let task = &run.survey.task;
    let leads_elsewhere = |entry: &[u8]| {
        // pnpm 11 takes an entry such as `index.js` for any file of that name, such as `coverage/index.js`.
        let is_anchored = entry.starts_with(b"/") || run.survey.at(&task.dir.child(entry)).kind == Kind::Dir;
        is_anchored && top_of(entry).is_some_and(|top| folder.name() != top)
    };
    folder.parent() == Some(&task.dir)
        && task.published.as_ref().is_some_and(|entries| entries.iter().all(|entry| leads_elsewhere(entry)))
}

/// The folders that only a package manager came to, as it searched the workspace before it packed the task's package.
///
/// They are other packages, and what unrelated tasks have made and is not published, such as `coverage`.
pub fn passed_by_packer<'a>(run: &Run<'a>) -> Vec<&'a PortablePath> {
    let processes = (0..run.survey.processes.len()).map(|index| ProcessId(index as u16));
    let packers: BTreeSet<ProcessId> =
        processes.filter(|it| run.tools.verb(*it) == Some(Verb::Pack) && packs_own_package(run, *it)).collect();
    let is_only_packers = |it: Visit| run.users(it.access, Uses::all()).all(|user| packers.contains(&user));
    let is_listed = |it: &Visit| !packers.is_empty() && it.access.uses.contains(Uses::LIST);
    let is_read = |it: Visit| it.access.found != Found::Absent && it.access.uses.contains(Uses::READ);
    let is_left_unpacked = |folder: &PortablePath| {
        run.is_unrelated_product(folder)
            && (!folder.is_within(&run.survey.task.dir) || is_unpublished(run, folder))
            && !run.visits_below(folder).any(is_read)
    };
    let folders = run.visits().filter(|it| is_listed(it) && is_only_packers(*it));
    let folders = folders.filter(|it| is_elsewhere(run, it.path) || is_left_unpacked(it.path));
    folders.filter(|it| run.visits_below(it.path).all(is_only_packers)).map(|it| it.path).collect()
}

/// Notes what the manifest publishes and the package lacked, such as `dist` before the first build.
///
/// pnpm 10 looks for such a name only in its listing, which would leave out a folder that another task makes later.
pub fn take_missing_published(ruling: &mut Ruling) {
    let (run, task) = (ruling.run, &ruling.run.survey.task);
    let Some(entries) = &run.survey.at(&task.dir).details().entries else { return };
    for top in task.published.iter().flatten().filter_map(|entry| top_of(entry)) {
        let path = task.dir.child(top);
        let was_there = entries.iter().any(|(name, _)| name == top) && !run.survey.at(&path).is(Marks::BUSY);
        if !was_there && run.visit(&path).is_none() {
            ruling.note(Probe::Kind, &path, Fact::Absent);
        }
    }
}
