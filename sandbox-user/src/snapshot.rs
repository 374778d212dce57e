//! The folders around a task, listed before it starts.
//!
//! A tracer that reports calls after the fact cannot look at what a task has since replaced. This can.

use std::{
    collections::{BTreeMap, VecDeque},
    path::{Path, PathBuf},
};

use bstr::BString;
use foldhash::HashMap;

use crate::Found;

/// Listings of folders, by absolute path.
#[derive(Debug, Default)]
pub struct Snapshot {
    folders: HashMap<BString, BTreeMap<BString, Found>>,
}

impl Snapshot {
    /// Lists `top` and the folders below it that `enter` accepts, nearest first, until `budget` entries are known.
    pub fn add_tree(&mut self, top: &Path, budget: usize, enter: impl Fn(&Path) -> bool) {
        let mut queue = VecDeque::from([top.to_owned()]);
        let mut known = 0;
        while let Some(folder) = queue.pop_front().filter(|_| known < budget) {
            let Some(entries) = self.add_folder(&folder) else { continue };
            known += entries.len();
            let folders = entries.iter().filter(|(_, found)| **found == Found::Dir);
            queue.extend(folders.map(|(name, _)| folder.join(rage_model::os_path(name))).filter(|path| enter(path)));
        }
    }

    /// Lists one folder, whose path must hold no link.
    pub fn add_folder(&mut self, folder: &Path) -> Option<&BTreeMap<BString, Found>> {
        let key = BString::from(folder.as_os_str().as_encoded_bytes());
        if !self.folders.contains_key(&key) {
            let mut entries = BTreeMap::new();
            for entry in std::fs::read_dir(folder).ok()? {
                let entry = entry.ok()?;
                entries.insert(
                    entry.file_name().into_encoded_bytes().into(),
                    crate::trace::found_at(entry.file_type().ok()?, &entry.path()),
                );
            }
            self.folders.insert(key.clone(), entries);
        }
        self.folders.get(&key)
    }

    /// The entries that a folder had, if it was listed.
    pub fn entries(&self, folder: &[u8]) -> Option<&BTreeMap<BString, Found>> {
        self.folders.get(bstr::BStr::new(folder))
    }

    /// Every regular file that was listed.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.folders.iter().flat_map(|(folder, entries)| {
            let files = entries.iter().filter(|(_, found)| **found == Found::File);
            files.map(|(name, _)| rage_model::os_path(folder).join(rage_model::os_path(name)))
        })
    }
}
