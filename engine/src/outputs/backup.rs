//! Copies files into the store before rage replaces or removes them.

use std::collections::BTreeSet;

use bstr::BStr;
use rage_cache::{Digest, Entry, Item, Needles, Output, Role, Shelf, Store, Stored};
use rage_plugin::secrets::{is_secret_file, spellings};

use super::TaskTree;
use crate::policy::may_build_in;

/// Makes sure that the store has the content of each of these files. If it cannot, says why.
pub fn back_up<'a>(tree: TaskTree, store: &Store, paths: impl Iterator<Item = &'a BStr>) -> Result<(), String> {
    let mut secrets = None;
    let mut copied = Vec::new();
    for path in paths {
        let item = tree.files.item(path).ok_or_else(|| format!("{path} is in the way, and cannot be copied"))?;
        let Item::File { blob, .. } = item else { continue };
        let is_unstored_by_choice = !tree.policy.stores(path, Role::Own) && tree.owners.is_product(path, &item.fact());
        if is_unstored_by_choice || store.holds(&blob) {
            continue;
        }
        let secrets = secrets.get_or_insert_with(|| {
            let mut needles = Needles::default();
            for (_, value) in tree.worktree.environment.secrets().filter(|(name, _)| !may_build_in(tree.task, name)) {
                spellings(value).iter().for_each(|text| needles.add((), text));
            }
            needles
        });
        let file = tree.files.roots.absolute(path);
        match (!is_secret_file(&file)).then(|| store.put_file_if(&file, blob.size, secrets, BTreeSet::is_empty)) {
            Some(Ok((stored, found))) if found.is_empty() && stored == blob => {
                copied.push(Output { path: path.into(), item, role: Role::User })
            }
            Some(Ok((_, found))) if found.is_empty() => {
                return Err(format!("{path} changed while its result was being restored"));
            }
            Some(Err(error)) => return Err(format!("{path} is in the way, and cannot be copied: {error}")),
            Some(Ok(_)) | None => return Err(format!("{path} is in the way, and may hold a secret")),
        }
    }
    if copied.is_empty() {
        return Ok(());
    }
    // An entry keeps the copies for as long as any result of the same age is kept.
    let entry = Entry::of_files(&format!("files replaced for {}", tree.task.label), copied);
    store
        .put(Shelf::Entries, &Digest::of(&entry.encode()), &entry)
        .map_err(|error| format!("the files in its way cannot be copied: {error}"))
}
