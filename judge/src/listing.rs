//! Works out what a folder held when the task began, and how much of that counts.

use alloc::{collections::BTreeMap, vec::Vec};

use bstr::BString;
use rage_model::{Change, Found, Kind, PortablePath, PortablePathBuf, Probe, Refusal, Uses};
use rage_plugin::{is_document, is_managers_file, is_resolvable, is_wanted, may_be_generated};

use crate::{
    Answer, Marks, Provenance,
    ruling::Ruling,
    run::{Run, Visit},
};

/// How much of a listing counts. A module resolver lists the folders above a package only to find a few names.
pub fn listing_probe(run: &Run, visit @ Visit { path, info, access }: Visit) -> Probe {
    if path.is_inside() && run.is_searched(visit) {
        return if passes_over_documents(run, visit) { Probe::Code } else { Probe::Searched };
    }
    let is_resolvers = run.tools.only_led_by(path, access, Uses::LIST, |tool| !tool.resolver_names.is_empty());
    if !is_resolvers || path.is_within(&run.survey.task.dir) || !info.is(Marks::ABOVE_PACKAGE) {
        return Probe::Listing;
    }
    // Such a tool has globs too. A glob shows by what follows it: documents are read there, or every folder is entered.
    let is_plain_name = |name: &[u8]| !name.starts_with(b".") && name != b"node_modules";
    let has_read_documents = run.visits_in(path).into_iter().any(|Visit { path, access, .. }| {
        let name = path.name();
        access.uses.contains(Uses::READ)
            && is_plain_name(name)
            && !is_resolvable(name, Kind::File)
            && !is_managers_file(name)
    });
    let folders =
        info.details().entries.iter().flatten().filter(|(name, kind)| *kind == Kind::Dir && is_plain_name(name));
    let entered: Vec<bool> = folders.map(|(name, _)| run.visit(&path.child(name)).is_some()).collect();
    let has_crawled = !path.is_empty() && entered.len() > 1 && entered.iter().all(|it| *it);
    if has_read_documents || has_crawled { Probe::Listing } else { Probe::Resolvable }
}

/// Whether a search saw a Markdown page in a folder, and nothing suggests that it would take another.
fn passes_over_documents(run: &Run, Visit { path, info, access, .. }: Visit) -> bool {
    let has_one = info.details().entries.iter().flatten().any(|(name, kind)| *kind == Kind::File && is_document(name));
    has_one
        && !run.has_read_documents
        && run.tools.only_led_by(path, access, Uses::LIST, |tool| tool.skips_documents)
        && !run
            .users(access, Uses::LIST)
            .any(|lister| run.naming.has(lister, Marks::NAMES_DOCUMENTS) || run.naming.may_list(&run.tools, lister))
}

/// `probe` is the kind of listing that is noted.
pub fn take_listing(ruling: &mut Ruling, visit @ Visit { path, info, .. }: Visit, probe: Probe) {
    let run = ruling.run;
    if info.details().entries.is_none() && info.kind == Kind::Dir {
        return ruling.note_current(probe, path);
    }
    let mut entries: BTreeMap<BString, Kind> = info.details().entries.iter().flatten().cloned().collect();
    for changed in run.visits_in(path).into_iter().filter(|it| it.access.change != Change::None) {
        entries.insert(changed.path.name().into(), changed.access.found.kind());
        if changed.access.found == Found::Unknown && counts(ruling, changed.path) {
            ruling.verdict.notes.edits.push(path.child(changed.path.name()));
            ruling.refuse(Refusal::EarlierStateUnknown(changed.path.to_bstring()));
        }
    }
    entries.retain(|name, kind| *kind != Kind::Absent && counts(ruling, &path.child(name)));
    if (info.kind != Kind::Dir || info.is_changed_folder()) && !is_explained(ruling, visit, &entries) {
        return ruling.refuse_as_changed(path);
    }
    entries.retain(|name, kind| {
        let entry = path.child(name);
        let is_unchanged = || run.visits_in(&entry).iter().all(|it| it.access.change == Change::None);
        let was_empty = || run.survey.at(&entry).is(Marks::EMPTY) && is_unchanged();
        probe.asks_for(*kind, || is_wanted(probe, name, *kind), was_empty) && take_entry(ruling, entry, *kind)
    });
    ruling.note_answer(probe, path, Answer::Entries(entries.into_iter().collect()));
}

/// False if an entry is left out of its listing, as a build product that the task saw and had no use for.
fn take_entry(ruling: &mut Ruling, entry: PortablePathBuf, kind: Kind) -> bool {
    let (run, info) = (ruling.run, ruling.run.survey.at(&entry));
    let is_claimed = !info.details().claims.is_empty();
    let is_product = match is_claimed && !info.is_own() {
        true => run.is_unrelated_product(&entry),
        false => {
            (kind == Kind::Dir || may_be_generated(&entry))
                && matches!(run.provenance(&entry), Provenance::Product | Provenance::State | Provenance::Installed)
        }
    };
    if is_product && run.visit(&entry).is_none() {
        ruling.verdict.passed_over.insert(entry);
        return false;
    }
    ruling.note_makers(&entry);
    ruling.verdict.preexisting.extend(is_claimed.then_some(entry));
    true
}

/// Leaves out what a clean run need not see: caches, leftovers, and what another task was making meanwhile.
fn counts(ruling: &Ruling, entry: &PortablePath) -> bool {
    !ruling.run.survey.at(entry).is(Marks::UNLISTED | Marks::BUSY)
        && !ruling.leftovers.fates.get(entry).is_some_and(|fate| fate.is_hidden())
}

/// Whether the tasks of this run account for all that happened in a folder.
fn is_explained(ruling: &Ruling, Visit { path, info, access }: Visit, entries: &BTreeMap<BString, Kind>) -> bool {
    if !access.entries_changed && !info.is(Marks::BUSY_INSIDE) && access.change == Change::None {
        return false;
    }
    if let Some(earlier) = &info.details().earlier_entries {
        return earlier
            .iter()
            .filter(|(name, _)| counts(ruling, &path.child(name)))
            .map(|(name, kind)| (name, kind))
            .eq(entries);
    }
    entries.keys().map(|name| ruling.run.survey.at(&path.child(name))).all(|entry| {
        !entry.is(Marks::YOUNG) || entry.access.as_ref().is_some_and(|access| access.change != Change::None)
    })
}
