//! Finds what differs from a task's last result.

use std::collections::BTreeMap;

use bstr::{BString, ByteSlice};
use rage_cache::{
    Description, Evidence, Fact, LastResult, Observation, Part, Pathset, Probe, Shelf, Store, TaskRecord,
};

use super::{Cause, Difference, DifferenceKind};
use crate::outputs::{CleanMask, TaskTree, Untouched};

/// Why the cache has no result for a task.
pub fn explain(
    tree: TaskTree,
    store: &Store,
    description: &Description,
    record: &TaskRecord,
    untouched: &Untouched,
) -> Cause {
    let last = record.last.or_else(|| rage_cache::newest_result(store, &description.fingerprint()));
    let earlier = last
        .and_then(|last| Some((store.get::<Evidence>(Shelf::Evidence, &last.strong)?, store.pathset(&last.pathset)?)));
    let Some((evidence, pathset)) = earlier else {
        return if last.is_some() {
            Cause::Unusable("no stored result fits its inputs".into())
        } else {
            Cause::NoEarlierResult
        };
    };
    match differences(tree, description, untouched, &evidence, &pathset) {
        none if none.is_empty() => Cause::Unusable(why_unusable(tree, store, last, &evidence, &pathset, untouched)),
        differences => Cause::Changed(differences),
    }
}

/// Why a result whose inputs are all the same is not used.
fn why_unusable(
    tree: TaskTree,
    store: &Store,
    last: Option<LastResult>,
    evidence: &Evidence,
    pathset: &Pathset,
    untouched: &Untouched,
) -> String {
    if last.is_some_and(|last| last.weak != evidence.description.fingerprint()) {
        return "its last result was made by an older version of rage".into();
    }
    let entry = last.and_then(|last| store.entry(&last.strong));
    match entry.and_then(|entry| CleanMask::new(tree, pathset, untouched).obstacles(&entry, true).into_iter().next()) {
        Some(path) => format!("{path} is in the way of its cached result"),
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
    let mask = CleanMask::new(tree, pathset, untouched);
    let view = tree.view(&mask);
    let mut differences = compare(&evidence.description, description);
    for (read, old) in pathset.reads.iter().zip(&evidence.facts) {
        let (kind, subject) = named(read);
        if let Some(difference) = Difference::new(kind, &subject, Some(old), Some(&view.answer(read)))
            && !differences.iter().take(100).any(|known| known.subject == difference.subject)
        {
            differences.push(difference);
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

fn named(read: &Observation) -> (DifferenceKind, BString) {
    let kind = match read.probe {
        Probe::Content | Probe::Kind | Probe::Overwrite | Probe::Replace | Probe::Folder | Probe::Leftover => {
            DifferenceKind::File
        }
        Probe::Listing | Probe::Contents => DifferenceKind::Listing,
        Probe::Package => DifferenceKind::Package,
        Probe::Program => DifferenceKind::Program,
        Probe::Above => DifferenceKind::Above,
        Probe::Location => DifferenceKind::Location,
        Probe::Interface => {
            return (DifferenceKind::Interface, read.subject.split_once_str(" ").unwrap_or_default().1.into());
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
