//! Paths that the task looked at and left alone.

use alloc::borrow::ToOwned;

use rage_model::{Change, Fact, Found, Kind, Observation, Probe, Refusal, Uses};
use rage_plugin::{bookkeeping_at, holds_installed_scratch, system};

use crate::{
    Answer, Marks,
    launchers::take_vain_search,
    listing::{listing_probe, take_listing},
    manifests::{is_lockfile_only_found, manifest_probes},
    ruling::Ruling,
    run::Visit,
    state::take_possible_output,
};

pub fn take_read(ruling: &mut Ruling, visit @ Visit { path, info, access }: Visit) {
    if !is_as_found(ruling, visit) {
        // Another task may make what this one missed, or a folder that both need. A clean run could go either way.
        let missed = access.found == Found::Absent || (access.found == Found::Dir && access.disturbed);
        return if missed && info.is(Marks::BUSY) {
            take_absence(ruling, visit)
        } else {
            ruling.refuse_as_changed(path)
        };
    }
    if take_installed(ruling, visit) || take_vain_search(ruling, visit) {
        return;
    }
    let is_modules = path.name() == "node_modules";
    let holds_leftover = || ruling.leftovers.fates.keys().any(|leftover| leftover.is_within(path));
    match access.found {
        Found::Absent => return take_absence(ruling, visit),
        Found::Special if access.uses.contains(Uses::READ) => ruling.refuse(Refusal::Special(path.to_bstring())),
        Found::Dir if access.uses.contains(Uses::LIST) => take_listing(ruling, visit, listing_probe(ruling.run, visit)),
        Found::Dir if path.is_empty() => {}
        // The folder may be there only for the files that the task keeps in it. Each package in it is probed by itself.
        Found::Dir if is_modules && holds_leftover() => ruling.note(Probe::Folder, path, Fact::Dir),
        Found::File if content_counts(ruling, visit) => {
            if !ruling.note_coverage(visit) {
                for probe in manifest_probes(ruling.run, visit).unwrap_or(&[Probe::Content]) {
                    ruling.note_current(*probe, path);
                }
            }
            if path.is_inside() && access.uses.contains(Uses::READ) {
                ruling.verdict.notes.sought.push(path.to_owned());
            }
            take_possible_output(ruling, path);
        }
        _ => ruling.note_current(Probe::Kind, path),
    }
    if info.is_own() && !is_modules {
        ruling.verdict.preexisting.insert(path.to_owned());
    }
    ruling.note_makers(path);
}

/// A tool that compares times or sizes skips the read, so a `stat` counts as one, unless it is only a crawler's.
fn content_counts(ruling: &Ruling, visit @ Visit { path, access, .. }: Visit) -> bool {
    let is_crawled = || ruling.run.tools.only_led_by(path, access, Uses::STAT, |tool| (tool.only_crawls)(path));
    let is_used = access.uses.contains(Uses::READ) || (access.uses.contains(Uses::STAT) && !is_crawled());
    access.change != Change::None || (is_used && !is_lockfile_only_found(ruling.run, visit))
}

fn take_absence(ruling: &mut Ruling, Visit { path, .. }: Visit) {
    ruling.note(Probe::Kind, path, Fact::Absent);
    if path.is_inside() && !path.is_within(&ruling.run.survey.task.dir) && !path.ends_with(b"node_modules") {
        ruling.verdict.notes.sought.push(path.to_owned());
    }
}

/// Whether what the task learned of the path was true all the while it ran.
fn is_as_found(ruling: &Ruling, visit @ Visit { path, info, access }: Visit) -> bool {
    let has_changed = if info.kind == Kind::Dir { info.is_changed_folder() } else { info.is(Marks::CHANGED) };
    // An install anywhere on the machine may link to an installed file, which changes its ctime. A file that is put in
    // another's place shows in its folder instead.
    if path.installed_package().is_some_and(|package| !ruling.patched.contains(package)) {
        match (&access.found, info.kind) {
            (Found::File, Kind::File) => return !info.is(Marks::MODIFIED),
            (Found::Dir, Kind::Dir) if info.is(Marks::MODIFIED) && holds_installed_scratch(path) => return true,
            (Found::Dir, Kind::Dir) if has_changed && !access.entries_changed => return false,
            _ => {}
        }
    }
    !access.disturbed
        && match (&access.found, info.kind) {
            (Found::Absent, Kind::Absent) | (Found::Special, Kind::Special) => true,
            (Found::File, Kind::File) if !content_counts(ruling, visit) => true,
            (Found::File, Kind::File) if access.uses.contains(Uses::LINK) => !info.is(Marks::MODIFIED),
            (Found::File, Kind::File) => !has_changed,
            (Found::Link(target), Kind::Link) => {
                !has_changed && info.details().content == Some(Fact::Link((**target).into()))
            }
            // A new ctime with an old mtime is a folder that was renamed into place, with old files in it.
            (Found::Dir, Kind::Dir) => {
                !has_changed || info.is(Marks::MODIFIED | Marks::BUSY) || access.change != Change::None
            }
            _ => false,
        }
}

/// Folds a path in an installed package into that package. False if it is in none.
fn take_installed(ruling: &mut Ruling, Visit { path, info, access }: Visit) -> bool {
    let Some(package) = path.installed_package().filter(|package| !ruling.patched.contains(package)) else {
        return false;
    };
    if package == path && !(access.found == Found::Dir && access.uses.intersects(Uses::PASS | Uses::LIST)) {
        return false;
    }
    let probe = ruling.verdict.probes.entry(Observation::new(Probe::Package, package.to_bstring()));
    if let Answer::PackageSince(newest) = probe.or_insert(Answer::PackageSince(i64::MIN)) {
        *newest = info.ctime.max(*newest);
    }
    if access.uses.contains(Uses::LIST) && info.is_changed_folder() {
        ruling.refuse_as_changed(path);
    }
    true
}

/// Lets another file stand in for each installed package that has one: the lockfile, or a native package's manifest.
pub fn finish_packages(ruling: &mut Ruling) {
    let (run, mut stand_ins) = (ruling.run, alloc::vec::Vec::new());
    ruling.verdict.probes.retain(|Observation { probe, subject }, _| {
        let package = rage_model::PortablePath::new(subject);
        let has_binary = || run.survey.below(package).any(|(_, info)| info.is(Marks::NATIVE));
        let stand_in = match &run.survey.task.trusted_lockfile {
            _ if *probe != Probe::Package => None,
            Some(lockfile) if package.is_inside() => Some(lockfile.clone()),
            _ => (run.is_portable && has_binary()).then(|| package.child(b"package.json")),
        };
        stand_in.map(|file| stand_ins.push(file)).is_none()
    });
    for file in stand_ins {
        ruling.note_current(Probe::Content, &file);
    }
}

/// For files that tools rewrite more often than what they say changes. False if the path counts as any other.
pub fn take_bookkeeping(ruling: &mut Ruling, Visit { path, info, access }: Visit) -> bool {
    let run = ruling.run;
    let is_named_by_content = |tool: &rage_plugin::Tool| (tool.is_named_by_content)(path);
    if access.change == Change::None && run.tools.all.iter().any(|tool| is_named_by_content(tool)) {
        return !run.tools.has_stranger(access, Uses::all(), is_named_by_content);
    }
    let is_still = access.found != Found::Absent && access.change == Change::None && !info.is(Marks::CHANGED);
    if is_still && **path == *system::LOADER_CACHE.as_bytes() {
        let mut readers = run.survey.user_lists.users(access.users, Uses::READ);
        if readers.any(|it| system::reads_all_of_loader_cache(run.survey.processes[usize::from(it.0)].program.name())) {
            return false;
        }
        // The loader opens a library by the name that it looked up, and on failing to find one tries that name elsewhere.
        for library in run.visits().filter(|it| run.counts_system() && system::is_library(it.path.name())) {
            ruling.note_current(Probe::Library, library.path.name());
        }
        return true;
    }
    // Such a file may be written again with the same meaning, in this task or in one beside it.
    let counts_by_meaning = (access.found != Found::Absent && info.is(Marks::SAME_MEANING))
        || (is_still && path.is_inside() && bookkeeping_at(path).is_some());
    // The record of an install lists the platform's own packages. Those that the task loaded count by themselves.
    let is_left_out = match path.is_inside() {
        true => run.is_portable && path.parents().any(|it| it.name() == "node_modules"),
        false => !run.survey.task.tracks_system,
    };
    if counts_by_meaning && !is_left_out {
        match &info.details().earlier_content {
            Some(meaning) if info.is(Marks::SAME_MEANING) => ruling.note(Probe::Meaning, path, meaning.clone()),
            _ => ruling.note_current(Probe::Meaning, path),
        }
    }
    counts_by_meaning
}
