//! Keeps suites in the local cache and in a remote.
//!
//! A suite is stored as the only output of an entry, under a weak fingerprint of its own. That entry's pathset has no
//! probes, so one request brings the results of all the task's files.

use std::io;

use rage_cache::{
    Description, Digest, Entry, Fact, Hasher, Item, LastResult, NoMask, Output, Pathset, Role, Shelf, Store, Stored,
};
use rage_model::OrLog;
use rage_remote::{Remote, Upload};

use super::suite::Suite;
use crate::{
    fingerprint::{describe_part, remote_name},
    outputs::TaskTree,
};

/// How many of the newest local suites are tried. Each has all the task's files, so older ones serve only other branches.
const LOCAL_LIMIT: usize = 6;

/// Where one task's suites are kept.
pub struct Suites<'a> {
    tree: TaskTree<'a>,
    store: &'a Store,
    weak: Digest,
}

impl<'a> Suites<'a> {
    /// `description` is the whole task's.
    pub fn of(tree: TaskTree<'a>, store: &'a Store, description: &Description) -> Self {
        Self { tree, store, weak: describe_part(tree, description, "test files", "").fingerprint() }
    }

    fn key(&self, pathset: Digest) -> LastResult {
        let strong = Pathset::strong_fingerprint(&self.weak, &pathset, [Fact::Absent; 0]);
        LastResult { weak: self.weak, pathset, strong }
    }

    fn remote_name(&self) -> Digest {
        Hasher::new("test files of a task").field(1, remote_name(self.tree)).finish()
    }

    fn open(&self, entry: Entry) -> Option<(Entry, Suite)> {
        let bytes = self.store.read_blob(&entry.outputs.first()?.item.blob()?)?;
        Some((entry, Suite::decode(&bytes).filter(Suite::is_sound)?))
    }

    /// The newest suites, first the local ones and then up to `remote_limit` of the remote's.
    pub fn newest(&self, remote: Option<&Remote>, remote_limit: usize) -> impl Iterator<Item = (Entry, Suite)> {
        let mut local = rage_cache::candidates(self.store, &self.weak, &self.tree.view(&NoMask));
        local.truncate(LOCAL_LIMIT);
        let mut entries: Vec<Entry> = local.iter().filter_map(|id| self.store.entry(&self.key(*id).strong)).collect();
        if let Some(remote) = remote {
            let candidates = remote.candidates(self.remote_name(), self.weak).take(remote_limit);
            for candidate in candidates.filter(|candidate| !local.contains(&candidate.pathset.id())) {
                let strong = self.key(candidate.pathset.id()).strong;
                let Some(entry) = self.store.entry(&strong).or_else(|| remote.entry(&candidate, &strong)) else {
                    continue;
                };
                remote.fetch_result(&strong, entry.blobs());
                // If the copy fails, the next run asks the remote again.
                self.store.put(Shelf::Entries, &strong, &entry).or_log("keep a copy of an entry");
                entries.push(entry);
            }
        }
        entries.into_iter().filter(|entry| entry.weak == self.weak).filter_map(|entry| self.open(entry))
    }

    /// Stores a suite, and queues it for upload if there is a `remote`. `entry` says which variables do not count.
    pub fn put(&self, suite: &Suite, entry: Entry, remote: Option<&Remote>) -> io::Result<()> {
        let blob = self.store.put_bytes(&suite.encode())?;
        let name = format!("test-files-{}", blob.digest);
        let pathset = Pathset { writes: vec![name.clone().into()], ..Pathset::default() };
        let key = self.key(pathset.id());
        let output = Output { path: name.into(), item: Item::File { blob, mode: 0o644 }, role: Role::Own };
        let entry = Entry { weak: key.weak, pathset: key.pathset, outputs: vec![output], ..entry };
        self.store.put(Shelf::Entries, &key.strong, &entry)?;
        rage_cache::add_candidate(self.store, &key, &pathset, &self.tree.view(&NoMask))?;
        if let Some(remote) = remote {
            let (task, blobs) = (self.remote_name(), entry.blobs().collect());
            remote.publish(Upload { task, strong: key.strong, entry, pathset, blobs, example: Vec::new() });
        }
        Ok(())
    }
}
