//! Finds what differs from a task's earlier results.

use std::collections::BTreeMap;

use bstr::BString;
use foldhash::HashSet;
use rage_cache::{
    Description, Entry, Evidence, Fact, LastResult, Observation, Part, Pathset, Probe, Shelf, Store, TaskRecord, child,
};
use rage_plugin::{is_platform_specific, variables::is_locale};
use rage_remote::Remote;

use super::{
    Caches, Cause, Difference, DifferenceKind, How,
    nearest::{Example, Recent, newest_anywhere, remote_name, shortened},
    variables,
};
use crate::outputs::{CacheNote, CleanMask, History, Recall, TaskTree, Untouched};

/// Why the cache has no result for a task: what differs from the result that comes nearest.
pub fn explain(
    tree: TaskTree,
    caches: Caches,
    description: &Description,
    record: &TaskRecord,
    untouched: &Untouched,
) -> Cause {
    let store = caches.store;
    let newest = rage_cache::newest_result(store, &description.fingerprint());
    let mut results: Vec<LastResult> = record.last.into_iter().chain(newest).chain(tree.note::<Recent>().0).collect();
    let elsewhere = newest_anywhere(tree, store).filter(|result| !results.contains(result));
    results.extend(elsewhere);
    let mut seen = HashSet::default();
    results.retain(|result| seen.insert(result.strong));
    let mut nearest: Option<Vec<Difference>> = None;
    let is_nearer = |found: &[Difference], nearest: &Option<Vec<Difference>>| {
        nearest.as_ref().is_none_or(|it| found.len() < it.len())
    };
    for result in &results {
        let Some((mut found, evidence, pathset)) = differences_here(tree, store, description, untouched, result) else {
            continue;
        };
        let is_kept_elsewhere = pathset.is_local() && elsewhere == Some(*result);
        let state = || pathset.reads.iter().filter(|read| read.probe.is_warm() && read.probe != Probe::Leftover);
        found.retain(|it| !is_kept_elsewhere || !state().any(|read| read.subject == it.subject));
        if is_nearer(&found, &nearest)
            && let Some(entry) = store.entry(&result.strong)
        {
            found.extend(new_variables(tree, store, &entry, &pathset));
        }
        if found.is_empty() && is_kept_elsewhere {
            let state = state().next().map_or("a file".into(), |read| read.subject.to_string());
            return Cause::Unusable(format!(
                "its result in another checkout rests on {state}, left by an earlier build there"
            ));
        }
        // An older warm result may have been given up, as when a later run changed a file that it had skipped.
        if found.is_empty() && (!pathset.is_local() || record.last == Some(*result)) {
            return Cause::Unusable(why_unusable(tree, store, result, &evidence, &pathset, untouched));
        }
        if !found.is_empty() && is_nearer(&found, &nearest) {
            nearest = Some(found);
        }
    }
    let remote = caches.remote.filter(|_| nearest.as_ref().is_none_or(|it| it.len() > 1));
    if let Some((remote, example)) = remote.and_then(|remote| Some((remote, Example::fetch(tree, remote)?))) {
        let mut found =
            differences_by(tree, description, untouched, &example.evidence, &example.pathset, None, shortened);
        if found.is_empty()
            && let Some(entry) = uploaded_entry(tree, remote, description, untouched, &example.pathset)
        {
            found = new_variables(tree, store, &entry, &example.pathset);
        }
        if !found.is_empty() && is_nearer(&found, &nearest) {
            nearest = Some(found);
        }
    }
    match nearest {
        Some(differences) => Cause::Changed(differences),
        None if results.is_empty() => Cause::NoEarlierResult,
        None => Cause::Unusable("no stored result fits its inputs".into()),
    }
}

/// The remote's entry for today's answers to a pathset.
fn uploaded_entry(
    tree: TaskTree,
    remote: &Remote,
    description: &Description,
    untouched: &Untouched,
    pathset: &Pathset,
) -> Option<Entry> {
    let (weak, id, mask) = (description.fingerprint(), pathset.id(), CleanMask::new(tree, pathset, untouched));
    let facts: Vec<Fact> = pathset.reads.iter().map(|read| tree.view(&mask).answer(read)).collect();
    let candidate = remote.candidates(remote_name(tree), weak).find(|candidate| candidate.pathset.id() == id)?;
    remote.entry(&candidate, &Pathset::strong_fingerprint(&weak, &id, &facts))
}

/// Whether a task missed only by what `portable` leaves out.
pub fn only_system_differs(tree: TaskTree, cause: &Cause) -> bool {
    let is_systems = |Difference { kind, subject, .. }: &Difference| match kind {
        DifferenceKind::System | DifferenceKind::Program => true,
        DifferenceKind::Variable => is_locale(subject),
        DifferenceKind::File | DifferenceKind::Listing | DifferenceKind::Package => {
            is_platform_specific(subject)
                || (!rage_cache::is_inside(subject) && tree.worktree.locations.is_fixed(subject))
        }
        _ => false,
    };
    !tree.policy.is_portable && matches!(cause, Cause::Changed(differences) if differences.iter().all(is_systems))
}

/// The variables that were not set for an entry's run, and that its files name.
pub(super) fn new_variables(tree: TaskTree, store: &Store, entry: &Entry, pathset: &Pathset) -> Vec<Difference> {
    let named = variables::named(tree, store, entry, pathset, &variables::unjudged(tree, entry, pathset));
    let appeared = |subject| Difference::plain(DifferenceKind::Variable, subject, How::Appeared);
    named.into_iter().map(appeared).collect()
}

/// Why a result whose inputs are all the same is not used.
fn why_unusable(
    tree: TaskTree,
    store: &Store,
    result: &LastResult,
    evidence: &Evidence,
    pathset: &Pathset,
    untouched: &Untouched,
) -> String {
    if result.weak != evidence.description.fingerprint() {
        return "its last result was made by an older version of rage".into();
    }
    let entry = store.entry(&result.strong);
    match entry.and_then(|entry| CleanMask::new(tree, pathset, untouched).obstacles(&entry).into_iter().next()) {
        Some(path) => format!("{path} is in the way of its cached result"),
        None if let Some(path) = tree.note::<CacheNote>().outside_state => {
            format!("it keeps state in {path}, which a hit would leave out of step with its outputs")
        }
        None if pathset.is_warm() && store.entry(&result.strong).is_some() => {
            "a later run has made or changed files that its result knows nothing of".into()
        }
        None => "its result is no longer in the cache".into(),
    }
}

/// How today differs from what went into a result.
pub fn differences(
    tree: TaskTree,
    description: &Description,
    untouched: &Untouched,
    evidence: &Evidence,
    pathset: &Pathset,
) -> Vec<Difference> {
    differences_by(tree, description, untouched, evidence, pathset, None, |fact| fact)
}

/// The same for a result of this checkout, which may take for granted the state that only the task has changed.
pub(super) fn differences_here(
    tree: TaskTree,
    store: &Store,
    description: &Description,
    untouched: &Untouched,
    result: &LastResult,
) -> Option<(Vec<Difference>, Evidence, Pathset)> {
    let (evidence, pathset) = store.get(Shelf::Evidence, &result.strong).zip(store.pathset(&result.pathset))?;
    let recall = tree.note::<History>().find(&result.strong).map(|warm| warm.recall(tree, store, &pathset));
    let found = differences_by(tree, description, untouched, &evidence, &pathset, recall.as_ref(), |fact| fact);
    Some((found, evidence, pathset))
}

/// `as_stored` gives one of today's facts the form that those of the evidence have.
fn differences_by(
    tree: TaskTree,
    description: &Description,
    untouched: &Untouched,
    evidence: &Evidence,
    pathset: &Pathset,
    recall: Option<&Recall>,
    as_stored: fn(Fact) -> Fact,
) -> Vec<Difference> {
    let mask = CleanMask::recalling(tree, pathset, untouched, recall);
    let view = tree.view(&mask);
    let today = description.0.iter().map(|(part, name, fact)| (*part, name.clone(), as_stored(fact.clone())));
    let mut differences = compare(&evidence.description, &Description(today.collect()));
    let reads = pathset.reads.iter().zip(&evidence.facts).enumerate();
    for (position, (read, old)) in reads.filter(|(_, (read, _))| read.probe != Probe::Leftover) {
        let (kind, subject) = named(read);
        if let Some(difference) = Difference::new(kind, &subject, Some(old), Some(&as_stored(view.answer(read))))
            && !differences.iter().take(100).any(|known| known.subject == difference.subject)
        {
            let old_names = evidence.particulars.listings.get(&(position as u32));
            let entries = old_names.and_then(|old| Some(changed_entries(&read.subject, old, &view.names(read)?)));
            let program = evidence.particulars.asker(position).map(String::from);
            differences.push(Difference { program, entries: entries.unwrap_or_default(), ..difference });
        }
    }
    for difference in &mut differences {
        let claims = tree.owners.claims(difference.subject.as_ref());
        let made_by = claims.iter().map(|claim| claim.task()).find(|task| *task != tree.task.id);
        difference.maker = match difference.kind {
            DifferenceKind::Interface => Some(difference.subject.to_string()),
            DifferenceKind::File | DifferenceKind::Listing => made_by.map(str::to_owned),
            _ => None,
        };
    }
    differences
}

/// The paths that are in only one of two sorted listings of a folder, the new ones first.
fn changed_entries(folder: &BString, old: &[BString], new: &[BString]) -> Vec<(BString, How)> {
    let only_in = |names: &[BString], others: &[BString], how| {
        let own = names.iter().filter(|name| others.binary_search(name).is_err());
        Vec::from_iter(own.map(|name| (child(folder, name), how)))
    };
    [only_in(new, old, How::Appeared), only_in(old, new, How::Gone)].concat()
}

fn named(read: &Observation) -> (DifferenceKind, BString) {
    let kind = match read.probe {
        Probe::Content
        | Probe::Kind
        | Probe::Overwrite
        | Probe::Replace
        | Probe::Folder
        | Probe::Leftover
        | Probe::State
        | Probe::Presence
        | Probe::Cache
        | Probe::Manifest
        | Probe::Scripts
        | Probe::Meaning => DifferenceKind::File,
        Probe::Variable if read.subject == Observation::ALL_VARIABLES => {
            return (DifferenceKind::Variable, "* (it writes out all of them)".into());
        }
        Probe::Variable => DifferenceKind::Variable,
        Probe::Library | Probe::Platform => DifferenceKind::System,
        Probe::Listing | Probe::Contents | Probe::Resolvable | Probe::Searched | Probe::Code => DifferenceKind::Listing,
        Probe::Package => DifferenceKind::Package,
        Probe::Program | Probe::NodeVersion => DifferenceKind::Program,
        Probe::Above => DifferenceKind::Above,
        Probe::Location => DifferenceKind::Location,
        Probe::Interface => {
            return (DifferenceKind::Interface, read.as_interface().unwrap_or_default().1.into());
        }
    };
    (kind, read.subject.clone())
}

fn compare(old: &Description, new: &Description) -> Vec<Difference> {
    let mut parts = BTreeMap::<_, [Option<&Fact>; 2]>::new();
    for (side, description) in [old, new].into_iter().enumerate() {
        for (part, name, fact) in &description.0 {
            parts.entry((*part, name)).or_default()[side] = Some(fact);
        }
    }
    let differences = parts.into_iter().filter_map(|((part, name), [old, new])| {
        let kind = match part {
            Part::Platform => DifferenceKind::System,
            Part::Command => DifferenceKind::Command,
            Part::Setting => DifferenceKind::Setting,
            Part::Tool => DifferenceKind::Program,
            Part::Input => DifferenceKind::File,
            Part::Variable => DifferenceKind::Variable,
            Part::Plugin => DifferenceKind::Plugin,
        };
        Difference::new(kind, name, old, new)
    });
    differences.collect()
}
