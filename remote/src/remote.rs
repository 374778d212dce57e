//! What the rest of rage asks of a remote cache.

use std::{
    collections::HashSet,
    ops::Range,
    sync::{Arc, atomic::Ordering::SeqCst},
};

use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Entry, Pathset, Store, Stored};

use crate::{
    Finding, Settings, check,
    client::{Client, TRANSFERS, in_parallel},
    downloads::Downloads,
    index::{Index, Short, short},
    layout::{self, Namespace},
    memo::Memo,
    slots,
    uploads::{Upload, Uploads},
};

/// Why the settings of a remote make no sense.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadSettings(pub String);

/// A remote cache. None of its failures is an error: it warns once, and then has nothing.
pub struct Remote {
    client: Arc<Client>,
    uploads: Uploads,
    indexes: Arc<Memo<Option<Arc<Index>>>>,
    downloads: Downloads,
    slot_numbers: Memo<Range<u32>>,
    /// What slots and the first release's entries hold.
    records: Memo<Option<Vec<u8>>>,
    hits: Mutex<HashSet<Digest>>,
}

/// A pathset with which a remote has results.
pub struct Candidate {
    /// What those results looked at.
    pub pathset: Pathset,
    namespace: Namespace,
    /// Their strong fingerprints. A slot does not tell them.
    results: Option<Vec<Short>>,
}

/// What a run has had from a remote, and given it.
pub struct Traffic {
    /// How many of its results were hits.
    pub hits: usize,
    /// How many bytes were downloaded.
    pub downloaded: u64,
    /// How many results were uploaded.
    pub uploads: usize,
}

fn index(
    client: &Client,
    indexes: &Memo<Option<Arc<Index>>>,
    namespace: &Namespace,
    task: &Digest,
) -> Option<Arc<Index>> {
    let key = layout::index(namespace, task);
    indexes.get(key, || {
        let index = Index::open(namespace, task, &client.get_record(&key)?);
        if index.is_none() {
            client
                .warn(format!("an index from {} is refused: it is damaged, or no trusted key signed it", client.name));
        }
        index.map(Arc::new)
    })
}

impl Remote {
    /// How many lookups are worth having under way at once.
    pub const PARALLEL: usize = TRANSFERS;

    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings, store: Store) -> Result<Self, BadSettings> {
        let client = Arc::new(Client::new(settings, store).map_err(BadSettings)?);
        Ok(Self {
            uploads: Uploads::new(client.clone()),
            indexes: Arc::default(),
            downloads: Downloads::default(),
            slot_numbers: Memo::default(),
            records: Memo::default(),
            hits: Mutex::default(),
            client,
        })
    }

    /// Starts to ask for these tasks' candidates, in the background.
    pub fn prefetch(&self, tasks: Vec<Digest>) {
        let (client, indexes) = (self.client.clone(), self.indexes.clone());
        std::thread::spawn(move || {
            let wanted: Vec<_> =
                tasks.iter().flat_map(|task| client.readable.iter().map(move |it| (it, task))).collect();
            in_parallel(&wanted, |(namespace, task)| index(&client, &indexes, namespace, task).is_some())
        });
    }

    /// Forgets what was found for a task, as another machine has just uploaded a result of it.
    pub fn forget(&self, task: &Digest) {
        for namespace in &self.client.readable {
            self.indexes.forget(&layout::index(namespace, task));
        }
        self.slot_numbers.forget_all();
        self.records.forget_all();
    }

    /// The candidates of a task with this weak fingerprint, newest first. Slots are asked only once those run out.
    pub fn candidates(&self, task: Digest, weak: Digest) -> impl Iterator<Item = Candidate> {
        let listed = self.client.readable.iter().flat_map(move |namespace| {
            let index = index(&self.client, &self.indexes, namespace, &task).unwrap_or_default();
            (0..index.pathsets.len()).filter_map(move |at| {
                let listed = &index.pathsets[at];
                let results = listed.results.iter().filter(|result| result.0 == short(&weak)).map(|result| result.1);
                let results = Some(results.collect::<Vec<_>>()).filter(|results| !results.is_empty())?;
                Some(Candidate {
                    pathset: Pathset::decode(&listed.pathset)?,
                    namespace: *namespace,
                    results: Some(results),
                })
            })
        });
        let in_slots = self.client.readable.iter().flat_map(move |namespace| {
            let slot = move |number| layout::slot(namespace, &weak, number);
            let numbers =
                self.slot_numbers.get(slot(0), || slots::newest(&self.client, namespace, &weak).unwrap_or(0..0));
            numbers.rev().filter_map(move |number| {
                Some(Candidate {
                    pathset: Pathset::decode(&self.record(slot(number))?)?,
                    namespace: *namespace,
                    results: None,
                })
            })
        });
        listed.chain(in_slots)
    }

    fn record(&self, key: Digest) -> Option<Vec<u8>> {
        self.records.get(key, || self.client.get_record(&key))
    }

    /// A candidate's entry with this strong fingerprint, if one that is trusted made it, and it is safe to restore.
    pub fn entry(&self, Candidate { namespace, results, .. }: &Candidate, strong: &Digest) -> Option<Entry> {
        if results.as_ref().is_some_and(|results| !results.contains(&short(strong))) {
            return None;
        }
        let key = layout::pack(namespace, strong);
        let bytes = match self.downloads.header(&self.client, &key) {
            Some(header) => header.map(|header| header.entry).unwrap_or_default(),
            None if results.is_none() => self.record(layout::entry(namespace, strong))?,
            None => {
                // It has expired, and a cluster's worker may be about to upload it again.
                self.downloads.forget(&key);
                return None;
            }
        };
        let opened = layout::verified(namespace, strong, &bytes).ok_or("no trusted key signed it");
        let entry = opened.and_then(|bytes| Entry::decode(bytes).ok_or("it is damaged"));
        let checked = entry.map_err(str::to_owned).and_then(|entry| entry.hazard().map_or(Ok(entry), Err));
        checked
            .map_err(|reason| self.client.warn(format!("an entry from {} is refused: {reason}", self.client.name)))
            .ok()
    }

    /// Counts a result of this remote's as a hit.
    pub fn count_hit(&self, strong: Digest) {
        self.hits.lock().insert(strong);
    }

    /// Downloads those of a result's blobs that the local store lacks.
    pub fn fetch_result(&self, strong: &Digest, blobs: impl Iterator<Item = Blob>) {
        let mut wanted: HashSet<Blob> = blobs.filter(|blob| !self.client.store.holds(blob)).collect();
        let mut is_packed = false;
        for namespace in &self.client.readable {
            if !wanted.is_empty() {
                is_packed |=
                    self.downloads.extract(&self.client, &layout::pack(namespace, strong), &mut wanted).is_some();
            }
        }
        // One blob tells whether the first release stored this result.
        if !is_packed && wanted.iter().next().is_some_and(|blob| self.client.fetch(blob)) {
            self.fetch(wanted.into_iter());
        }
    }

    /// Downloads those of the loose blobs that the local store lacks, several at a time.
    pub fn fetch(&self, blobs: impl Iterator<Item = Blob>) {
        let wanted: Vec<Blob> = blobs.collect::<HashSet<_>>().into_iter().collect();
        in_parallel(&wanted, |blob| self.client.store.holds(blob) || self.client.fetch(blob));
    }

    /// What has gone wrong since this was last called.
    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.client.warnings.lock())
    }

    /// Queues a result for upload.
    pub fn publish(&self, upload: Upload) {
        self.uploads.publish(upload);
    }

    /// The [`Upload::example`] that one who is trusted last uploaded for a task.
    pub fn example(&self, task: &Digest) -> Option<Vec<u8>> {
        let mut namespaces = self.client.readable.iter();
        namespaces.find_map(|namespace| Some(index(&self.client, &self.indexes, namespace, task)?.example.clone()))
    }

    /// Whether the remote has a loose blob.
    pub fn has(&self, blob: &Blob) -> bool {
        self.client.has(&layout::blob(&blob.digest)) == Some(true)
    }

    /// Uploads, now and loose, those of the local store's blobs that the remote lacks. True if it then has them all.
    pub fn upload(&self, blobs: &[Blob]) -> bool {
        in_parallel(blobs, |blob| self.client.upload(blob).is_some())
    }

    /// Waits for the uploads. Several times a second it tells `progress` how many are left, and stops if told to.
    pub fn flush(&self, progress: impl FnMut(usize) -> bool) {
        self.uploads.flush(progress);
    }

    /// What has been transferred so far.
    pub fn traffic(&self) -> Traffic {
        Traffic {
            hits: self.hits.lock().len(),
            downloaded: self.client.downloaded.load(SeqCst),
            uploads: self.uploads.published.load(SeqCst),
        }
    }

    /// Tries to reach it, write to it and read from it, and says whom it believes.
    pub fn check(&self) -> Vec<Finding> {
        check::check(&self.client)
    }
}
