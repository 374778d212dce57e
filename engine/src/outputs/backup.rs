//! Copies files into the store before rage replaces or removes them, and brings them back.

use std::{collections::BTreeSet, time::SystemTime};

use bstr::{BStr, BString};
use rage_cache::{Digest, Entry, Files, Item, Needles, Output, Role, Shelf, Store, Stored};
use rage_plugin::secrets::{is_secret_file, spellings};

use super::{RestoreError, TaskTree, write_entry};
use crate::policy::may_build_in;

/// How the name of an entry starts that holds copies and no result.
const COPIES: &str = "files replaced for ";

/// Makes sure that the store has the content of each of these files. Gives those of them that no task made.
pub fn back_up<'a>(
    tree: TaskTree,
    store: &Store,
    paths: impl Iterator<Item = &'a BStr>,
) -> Result<Vec<BString>, RestoreError> {
    let mut secrets = None;
    let mut copied = Vec::new();
    for path in paths {
        let in_the_way = |reason: &str| RestoreError::NotCopied(path.into(), reason.into());
        let item = tree.files.item(path).ok_or_else(|| in_the_way("cannot be copied"))?;
        if matches!(item, Item::Absent | Item::Dir { .. }) {
            continue;
        }
        let is_product = tree.owners.is_product(path, &item.fact());
        let missing =
            item.blob().filter(|blob| !store.holds(blob) && (!is_product || tree.policy.stores(path, Role::Own)));
        if let Some(blob) = missing {
            let secrets = secrets.get_or_insert_with(|| needles_for_secrets(tree));
            let file = tree.files.roots.absolute(path);
            match (!is_secret_file(&file)).then(|| store.put_file_if(&file, blob.size, secrets, BTreeSet::is_empty)) {
                Some(Ok((stored, found))) if found.is_empty() && stored == blob => {}
                Some(Ok((_, found))) if found.is_empty() => return Err(RestoreError::Changed(path.into())),
                Some(Err(error)) => return Err(in_the_way(&format!("cannot be copied: {error}"))),
                Some(Ok(_)) | None => return Err(in_the_way("may hold a secret")),
            }
        }
        if missing.is_some() || !is_product {
            copied.push(Output { path: path.into(), item, role: if is_product { Role::Own } else { Role::User } });
        }
    }
    copied.sort_by(|a, b| a.path.cmp(&b.path));
    copied.dedup();
    let users = copied.iter().filter(|it| it.role == Role::User && !tree.is_as_made(it.path.as_ref()));
    let users = users.map(|it| it.path.clone()).collect();
    if let Some(first) = copied.first().map(|output| output.path.clone()) {
        // An entry keeps the copies for as long as any result of the same age is kept.
        let root = Some(tree.files.roots.root.as_os_str().as_encoded_bytes().into());
        let entry = Entry { root, ..Entry::of_files(&format!("{COPIES}{}", tree.task.label), copied) };
        let stored = store.put(Shelf::Entries, &Digest::of(&entry.encode()), &entry);
        stored.map_err(|error| RestoreError::NotCopied(first, format!("cannot be copied: {error}")))?;
    }
    Ok(users)
}

pub(super) fn needles_for_secrets(tree: TaskTree) -> Needles<()> {
    let mut needles = Needles::default();
    let secrets = tree.worktree.environment.secrets().filter(|(name, _)| !may_build_in(tree.task, name));
    for text in secrets.flat_map(|(_, value)| spellings(value)) {
        needles.add((), &text);
    }
    needles
}

/// A file that no task made, as it was before rage replaced or removed it.
pub struct Replaced {
    /// Where it was, and what it held.
    pub file: Output,
    /// The label of the task for which it had to go.
    pub task: String,
    /// When that was.
    pub time: SystemTime,
}

/// The newest copy of each such file of a checkout, newest first.
pub fn replaced_files(files: &Files, store: &Store) -> Vec<Replaced> {
    let (mut replaced, mut seen) = (Vec::new(), BTreeSet::new());
    for (entry, time) in store.list().into_iter().filter_map(|listed| Some((listed.entry?, listed.used))) {
        // An earlier release did not say which checkout its copies came from.
        let is_from_here =
            entry.root.as_ref().is_none_or(|root| root == files.roots.root.as_os_str().as_encoded_bytes());
        let Some(task) = entry.task.strip_prefix(COPIES).filter(|_| is_from_here) else { continue };
        let new = entry.outputs.iter().filter(|it| it.role == Role::User && seen.insert(it.path.clone()));
        replaced.extend(new.map(|file| Replaced { file: file.clone(), task: task.to_owned(), time }));
    }
    replaced
}

/// Puts copies back. It changes nothing if one of them would replace content of which the store has no copy.
pub fn recover(files: &Files, store: &Store, mut copies: Vec<Output>) -> Result<(), RestoreError> {
    copies.sort_by(|a, b| a.path.cmp(&b.path));
    for Output { path, .. } in &copies {
        if !files.item(path).is_some_and(|item| !item.is_dir() && item.blob().is_none_or(|blob| store.holds(&blob))) {
            return Err(RestoreError::NotCopied(path.clone(), "has changed since; move it away first".into()));
        }
    }
    let entry = Entry::of_files("recovery", copies);
    entry.hazard().map_or(Ok(()), |hazard| Err(RestoreError::Hazard(hazard)))?;
    write_entry(&entry, files, store)
}
