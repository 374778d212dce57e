//! What the rest of rage asks of a remote cache.

use std::{
    collections::{HashMap, HashSet},
    iter::once,
    path::Path,
    sync::{Arc, Once, atomic::Ordering::SeqCst},
    time::Duration,
};

use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Entry, Pathset, Shelf, Store, Stored};

use crate::{
    Finding, Settings,
    candidate::{Candidate, Origin, short},
    catalog::Catalogs,
    check,
    client::{Client, TRANSFERS, in_parallel},
    downloads::Downloads,
    layout::{self, Namespace},
    listing::{Listing, Mention, Reason},
    older::Older,
    signposts::Signposts,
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
    catalogs: Arc<Catalogs>,
    cold_start: Once,
    signposts: Signposts,
    older: Older,
    downloads: Downloads,
    /// By task: the pathset and the example of the result that a cluster's worker has just uploaded.
    expected: Mutex<HashMap<Digest, (Pathset, Vec<u8>)>>,
    hits: Mutex<HashSet<Digest>>,
}

/// What a run has had from a remote, and given it.
pub struct Traffic {
    /// How many of its results were hits.
    pub hits: usize,
    /// How many bytes were downloaded.
    pub downloaded: u64,
    /// How many results were uploaded.
    pub uploads: usize,
    /// How many results should have been uploaded, and were not.
    pub dropped: usize,
    /// How long rate limits were waited for.
    pub waited: Duration,
}

impl Remote {
    /// How many lookups are worth having under way at once.
    pub const PARALLEL: usize = TRANSFERS;

    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings, store: Store) -> Result<Self, BadSettings> {
        let client = Arc::new(Client::new(settings, store).map_err(BadSettings)?);
        let catalogs = Arc::<Catalogs>::default();
        Ok(Self {
            uploads: Uploads::new(client.clone(), Listing::new(&client, catalogs.clone())),
            signposts: Signposts::default(),
            older: Older::default(),
            cold_start: Once::new(),
            downloads: Downloads::default(),
            expected: Mutex::default(),
            hits: Mutex::default(),
            catalogs,
            client,
        })
    }

    /// Starts to find these tasks' candidates, in the background.
    pub fn prefetch(&self, tasks: Vec<Digest>) {
        let (client, catalogs) = (self.client.clone(), self.catalogs.clone());
        std::thread::spawn(move || {
            in_parallel(&client.readable, |namespace| {
                tasks.iter().for_each(|task| drop(catalogs.results(&client, *namespace, task)));
                true
            })
        });
    }

    /// Starts to read the catalogs if the local cache is empty, as the first lookup is then sure to need them.
    pub fn prefetch_if_cold(&self) {
        self.cold_start.call_once(|| {
            // The folder of entries is made with the first entry.
            let entry = self.client.store.path(Shelf::Entries, &Digest([0; 32]));
            if !entry.ancestors().nth(2).is_some_and(Path::exists) {
                let (client, catalogs) = (self.client.clone(), self.catalogs.clone());
                std::thread::spawn(move || in_parallel(&client.readable, |it| catalogs.get(&client, *it).is_some()));
            }
        });
    }

    /// Takes note that a cluster's worker has just uploaded a result of a task. A hit enters the result in the catalog.
    pub fn expect(&self, task: Digest, pathset: Pathset, example: Vec<u8>) {
        self.expected.lock().insert(task, (pathset, example));
    }

    /// The candidates of a task with this weak fingerprint, most recently used first. The catalogs cost no request for
    /// each task, so the other places are asked only once the catalogs' candidates have run out.
    pub fn candidates(&self, task: Digest, weak: Digest) -> impl Iterator<Item = Candidate> {
        let client = &*self.client;
        let namespaces = || client.readable.iter().copied();
        let expected = self.expected.lock().get(&task).cloned().into_iter().flat_map(move |(pathset, example)| {
            namespaces().map(move |namespace| Candidate {
                pathset: pathset.clone(),
                task,
                namespace,
                origin: Origin::Worker(example.clone()),
            })
        });
        expected
            .chain(namespaces().flat_map(move |namespace| self.in_catalog(namespace, task, weak)))
            .chain(namespaces().filter_map(move |namespace| self.signposts.candidate(client, namespace, task, weak)))
            .chain(once(()).flat_map(move |()| self.older.in_indexes(client, task, weak)))
            .chain(once(()).flat_map(move |()| self.older.in_slots(client, task, weak)))
    }

    fn in_catalog(&self, namespace: Namespace, task: Digest, weak: Digest) -> impl Iterator<Item = Candidate> {
        let results = self.catalogs.results(&self.client, namespace, &task).unwrap_or_default();
        (0..results.pathsets.len()).filter_map(move |at| {
            let listed = &results.pathsets[at];
            let strongs: Vec<_> = listed.uses.iter().filter(|it| it.weak == short(&weak)).map(|it| it.strong).collect();
            let pathset = (!strongs.is_empty()).then(|| Pathset::decode(&listed.pathset))??;
            Some(Candidate { pathset, task, namespace, origin: Origin::Catalog(strongs) })
        })
    }

    /// A candidate's entry with this strong fingerprint, if one that is trusted made it, and it is safe to restore.
    pub fn entry(&self, Candidate { namespace, origin, .. }: &Candidate, strong: &Digest) -> Option<Entry> {
        if !origin.may_have(strong) {
            return None;
        }
        let packed = |namespace: &Namespace| {
            let key = layout::pack(namespace, strong);
            // The pack may have been missing before the worker uploaded it.
            if matches!(origin, Origin::Worker(_)) {
                self.downloads.forget_if_missing(&key);
            }
            Some((
                *namespace,
                self.downloads.header(&self.client, &key)?.map(|header| header.entry).unwrap_or_default(),
            ))
        };
        let (namespace, bytes) = packed(namespace).or_else(|| match origin {
            Origin::Slot => Some((*namespace, self.older.record(&self.client, layout::entry(namespace, strong))?)),
            // A catalog also lists what its signer's workers made, and those may sign with another key.
            Origin::Catalog(_) => self.client.readable.iter().filter(|other| *other != namespace).find_map(packed),
            _ => None,
        })?;
        let opened = layout::verified(&namespace, strong, &bytes).ok_or("no trusted key signed it");
        let entry = opened.and_then(|bytes| Entry::decode(bytes).ok_or("it is damaged"));
        let checked = entry.map_err(str::to_owned).and_then(|entry| entry.hazard().map_or(Ok(entry), Err));
        checked
            .map_err(|reason| self.client.warn(format!("an entry from {} is refused: {reason}", self.client.name)))
            .ok()
    }

    /// Counts a candidate's result as a hit, which keeps the result in the catalog for longer.
    pub fn count_hit(&self, candidate: &Candidate, weak: Digest, strong: Digest) {
        let is_own = candidate.namespace == self.client.own_namespace();
        let reason = match &candidate.origin {
            Origin::Worker(example) => Some(Reason::Delegated(example.clone())),
            Origin::Catalog(_) | Origin::Signpost | Origin::Index(_) => is_own.then_some(Reason::Used),
            Origin::Slot => None,
        };
        if self.hits.lock().insert(strong)
            && let Some(reason) = reason
        {
            let pathset = candidate.pathset.encode();
            self.uploads.mention(Mention { task: candidate.task, weak, strong, pathset, reason });
        }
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
        self.client.connection.take_warnings()
    }

    /// Queues a result for upload.
    pub fn publish(&self, upload: Upload) {
        self.uploads.publish(upload);
    }

    /// The [`Upload::example`] that one who is trusted last uploaded for a task.
    pub fn example(&self, task: &Digest) -> Option<Vec<u8>> {
        let client = &self.client;
        let listed = client.readable.iter().filter_map(|namespace| self.catalogs.results(client, *namespace, task));
        let mut examples = listed.map(|results| results.example.clone());
        examples.find(|example| !example.is_empty()).or_else(|| self.older.example(client, task))
    }

    /// Whether the remote has a loose blob.
    pub fn has(&self, blob: &Blob) -> bool {
        self.client.has(&layout::blob(&blob.digest)) == Some(true)
    }

    /// Uploads, now and loose, those of the local store's blobs that the remote lacks. True if it then has them all.
    pub fn upload(&self, blobs: &[Blob]) -> bool {
        in_parallel(blobs, |blob| self.client.upload(blob).is_some())
    }

    /// Waits for the uploads. Several times a second it tells `progress` how many are left. A signal ends the wait.
    pub fn flush(&self, progress: impl FnMut(usize)) {
        self.uploads.flush(progress);
        // Only such an answer shows that reads are denied, and not that the objects are missing.
        if let Some(answer) = self.client.connection.doubt().filter(|answer| answer.contains("s3:GetObject"))
            && !self.client.settings.write_only
        {
            self.client.connection.warn_once(&answer, format!("cannot download from {}: {answer}", self.client.name));
        }
    }

    /// What has been transferred so far.
    pub fn traffic(&self) -> Traffic {
        let listing = &self.uploads.listing;
        let uploads = listing.listed.load(SeqCst);
        Traffic {
            hits: self.hits.lock().len(),
            downloaded: self.client.downloaded.load(SeqCst),
            uploads,
            dropped: self.uploads.offered.load(SeqCst).saturating_sub(uploads),
            waited: self.client.waited() + listing.client.waited(),
        }
    }

    /// Tries to reach it, write to it and read from it, and says whom it believes.
    pub fn check(&self) -> Vec<Finding> {
        check::check(&self.client)
    }
}
