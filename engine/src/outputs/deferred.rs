//! Outputs of hits that are not written until a task that really runs needs them.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use bstr::{BStr, BString, ByteSlice};
use parking_lot::RwLock;
use rage_cache::{Item, Output, parent};

/// By path, with the task that makes each.
type Folder = BTreeMap<BString, (usize, Item)>;

/// The outputs that this run has promised and not written.
#[derive(Default)]
pub struct Deferred {
    folders: RwLock<BTreeMap<BString, Folder>>,
    any: AtomicBool,
}

impl Deferred {
    /// Whether anything has been promised in this run.
    pub fn any(&self) -> bool {
        self.any.load(SeqCst)
    }

    /// Promises a task's outputs.
    pub fn add(&self, task: usize, outputs: &[&Output]) {
        let mut folders = self.folders.write();
        for output in outputs {
            let folder = folders.entry(parent(&output.path).unwrap_or_default().into()).or_default();
            folder.insert(output.path.clone(), (task, output.item.clone()));
        }
        self.any.store(true, SeqCst);
    }

    /// Forgets a task's promises, once its outputs are on disk.
    pub fn remove(&self, task: usize) {
        for folder in self.folders.write().values_mut() {
            folder.retain(|_, (maker, _)| *maker != task);
        }
    }

    pub(super) fn get(&self, path: &BStr) -> Option<(usize, Item)> {
        self.folders.read().get(parent(path)?)?.get(path).cloned()
    }

    pub(super) fn in_folder(&self, folder: &BStr) -> Vec<(BString, usize, Item)> {
        let folders = self.folders.read();
        let name = |path: &BString| path.rsplit_str("/").next().unwrap_or_default().into();
        folders
            .get(folder)
            .into_iter()
            .flatten()
            .map(|(path, (task, item))| (name(path), *task, item.clone()))
            .collect()
    }
}
