//! What the rest of rage asks of a remote cache.

use std::{collections::HashSet, sync::Arc};

use rage_cache::{Blob, Digest, Entry, Pathset, Store, Stored};

use crate::{
    client::{CANDIDATES, Client, Settings, in_parallel},
    layout,
    uploads::{self, Upload, Uploads},
};

/// A remote cache. None of its failures is an error: it warns once, and then has nothing.
pub struct Remote {
    client: Arc<Client>,
    uploads: Uploads,
}

impl Remote {
    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings, store: Store) -> Result<Self, String> {
        let client = Arc::new(Client::new(settings, store)?);
        Ok(Self { uploads: Uploads::new(client.clone()), client })
    }

    /// The pathsets of a weak fingerprint, newest first, each fetched when it is asked for.
    pub fn pathsets(&self, weak: Digest) -> impl Iterator<Item = Pathset> {
        self.client.readable.iter().flat_map(move |namespace| {
            let end = self.client.first_free(namespace, &weak).unwrap_or(0);
            let newest = (end.saturating_sub(CANDIDATES)..end).rev();
            newest.filter_map(move |number| {
                Pathset::decode(&self.client.get_record(&layout::slot(namespace, &weak, number))?)
            })
        })
    }

    /// The entry of a strong fingerprint, if one that is trusted made it, and it is safe to restore.
    pub fn entry(&self, strong: &Digest) -> Option<Entry> {
        self.client.readable.iter().find_map(|namespace| {
            let bytes = self.client.get_record(&layout::entry(namespace, strong))?;
            let opened = namespace.map_or(Some(bytes.as_slice()), |signer| signer.open(strong, &bytes));
            let entry =
                opened.ok_or("no trusted key signed it").and_then(|bytes| Entry::decode(bytes).ok_or("it is damaged"));
            let checked = entry.map_err(str::to_owned).and_then(|entry| entry.hazard().map_or(Ok(entry), Err));
            checked
                .map_err(|reason| self.client.warn(format!("an entry from {} is refused: {reason}", self.client.name)))
                .ok()
        })
    }

    /// Downloads those of the blobs that the local store lacks, several at a time.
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

    /// The record that was last uploaded under a key of [`Upload::example`], by one that is trusted.
    pub fn example(&self, key: &Digest) -> Option<Vec<u8>> {
        self.client.readable.iter().find_map(|namespace| {
            let bytes = self.client.get_record(&layout::entry(namespace, key))?;
            namespace.map_or(Some(bytes.as_slice()), |signer| signer.open(key, &bytes)).map(<[u8]>::to_vec)
        })
    }

    /// Whether the remote has a blob.
    pub fn has(&self, blob: &Blob) -> bool {
        self.client.has(&layout::blob(&blob.digest)) == Some(true)
    }

    /// Uploads, now, those of the local store's blobs that the remote lacks. True if it has them all afterwards.
    pub fn upload(&self, blobs: &[Blob]) -> bool {
        in_parallel(blobs, |blob| uploads::upload(&self.client, blob).is_some())
    }

    /// Waits for the uploads. Several times a second it tells `progress` how many are left, and stops if told to.
    pub fn flush(&self, progress: impl FnMut(usize) -> bool) {
        self.uploads.flush(progress);
    }
}
