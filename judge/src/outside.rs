//! Paths outside the workspace.
//!
//! A trace does not show whether a tool meant `/work/shared` or `../shared`. In this checkout they are one path, and
//! in another they may not be, so both are observed unless the place settles it.

use rage_model::{Change, Found, Kind, Observation, PortablePath, Probe, Refusal, Uses};
use rage_plugin::marks_an_install;

use crate::{
    Marks,
    exemptions::Caches,
    reads::take_read,
    ruling::Ruling,
    run::{Run, Visit},
};

pub fn take_outside_change(ruling: &mut Ruling, caches: &Caches, Visit { path, info, access }: Visit) {
    if info.kind == Kind::Dir && (access.change == Change::Edited || caches.written.contains(path)) {
        return;
    }
    let was_input = access.found != Found::Absent
        && (access.uses.intersects(Uses::READ | Uses::MOVE) || access.change == Change::Edited);
    let left_nothing = access.found == Found::Absent && info.kind == Kind::Absent;
    // A report that CI asked for in the temporary folder is a result, and a hit could not bring it back.
    let is_result =
        if info.is(Marks::TEMPORARY) { info.is(Marks::ASKED_FOR) && info.kind == Kind::File } else { !left_nothing };
    if was_input || is_result {
        ruling.refuse(Refusal::WroteOutside(path.to_bstring()));
    }
}

/// Refuses a run that put a program into a folder such as `~/.cache`, as an installer of browsers does.
pub fn take_installs(ruling: &mut Ruling) {
    let is_install = |Visit { path, info, access }: &Visit| {
        let is_new = matches!(info.kind, Kind::File | Kind::Link) && access.change == Change::Replaced;
        let is_unknown = info.details().scratch_entry.is_some() && info.cache.is_none() && !info.is(Marks::IGNORED);
        is_new && is_unknown && (info.mode & 0o100 != 0 || marks_an_install(path.name()))
    };
    if let Some(Visit { path, .. }) = ruling.run.visits().find(is_install) {
        ruling.refuse(Refusal::Installed(path.to_bstring()));
    }
}

pub fn take_outside_read(ruling: &mut Ruling, visit @ Visit { path, info, access }: Visit) {
    let is_listed = access.uses.contains(Uses::LIST);
    if is_listed && info.is(Marks::HOLDS_ROOT) && is_upward_search(ruling.run, visit) {
        return rage_plugin::resolver_names().for_each(|name| ruling.note_current(Probe::Above, name.as_bytes()));
    }
    let only_on_the_way = access.found == Found::Dir && !access.uses.intersects(Uses::PROBE | Uses::STAT | Uses::LIST);
    let is_given = !is_listed && matches!(access.found, Found::Dir | Found::Link(_)) && info.is(Marks::GIVEN);
    // A folder that is renamed into place has a new ctime and an old mtime, and brings old files with it.
    if only_on_the_way && info.is_changed_folder() && !info.is(Marks::MODIFIED | Marks::GIVEN) {
        return ruling.refuse_as_changed(path);
    }
    if only_on_the_way || is_given || (ruling.run.is_portable && info.is(Marks::FIXED)) {
        return;
    }
    take_read(ruling, visit);
    if info.is(Marks::FIXED) || (access.found == Found::Dir && !is_listed) {
        return;
    }
    if info.is(Marks::BESIDE_ROOT) && access.found == Found::Absent {
        return ruling.note_current(Probe::Above, path.name());
    }
    for probe in [Probe::Content, Probe::Kind, Probe::Listing] {
        let answer = ruling.verdict.probes.get(&Observation::new(probe, path.to_bstring())).cloned();
        if let Some((answer, twin)) = answer.zip(info.details().twin.as_ref()) {
            ruling.note_answer(probe, twin, answer);
        }
    }
}

/// Whether each process that listed a folder went on up to `/`, as a module resolver does to look for a few names.
fn is_upward_search(run: &Run, Visit { access, .. }: Visit) -> bool {
    let listers = |users| run.survey.user_lists.users(users, Uses::LIST);
    let top = run.visit(PortablePath::new(b"/"));
    top.is_some_and(|top| listers(access.users).all(|process| listers(top.access.users).any(|other| other == process)))
}
