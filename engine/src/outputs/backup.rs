//! Copies files into the store before rage replaces or removes them.

use bstr::BStr;
use rage_cache::{Digest, Entry, Item, Needles, Output, Role, Shelf, Store, Stored};

use super::TaskTree;
use crate::policy::{Environment, is_secret_file};

/// Where files are copied, and what may not be.
#[derive(Clone, Copy)]
pub struct Backup<'a> {
    /// The local cache.
    pub store: &'a Store,
    /// A file that holds one of its secrets is never stored.
    pub environment: &'a Environment,
}

impl Backup<'_> {
    /// Makes sure that the store has the content of each of these files. If it cannot, says why.
    pub(super) fn store_all<'a>(self, tree: TaskTree, paths: impl Iterator<Item = &'a BStr>) -> Result<(), String> {
        let mut secrets = None;
        let mut copied = Vec::new();
        for path in paths {
            let item = tree.files.item(path).ok_or_else(|| format!("{path} is in the way, and cannot be copied"))?;
            let Item::File { blob, .. } = item else { continue };
            let is_unstored_by_choice =
                !tree.policy.stores(path, Role::Own) && tree.owners.is_product(path, &item.fact());
            if is_unstored_by_choice || self.store.holds(&blob) {
                continue;
            }
            let secrets = secrets.get_or_insert_with(|| {
                let mut needles = Needles::default();
                self.environment.add_secrets(tree.task, true, 1, &mut needles);
                needles
            });
            let file = tree.files.roots.absolute(path);
            match (!is_secret_file(&file)).then(|| self.store.put_file(&file, blob.size, secrets, 1)) {
                Some(Ok((stored, 0))) if stored == blob => {
                    copied.push(Output { path: path.into(), item, role: Role::User })
                }
                Some(Ok((_, 0))) => return Err(format!("{path} changed while its result was being restored")),
                Some(Err(error)) => return Err(format!("{path} is in the way, and cannot be copied: {error}")),
                Some(Ok(_)) | None => return Err(format!("{path} is in the way, and may hold a secret")),
            }
        }
        if copied.is_empty() {
            return Ok(());
        }
        // An entry keeps the copies for as long as any result of the same age is kept.
        let entry = Entry::of_files(&format!("files replaced for {}", tree.task.label), copied);
        self.store
            .put(Shelf::Entries, &Digest::of(&entry.encode()), &entry)
            .map_err(|error| format!("the files in its way cannot be copied: {error}"))
    }
}
