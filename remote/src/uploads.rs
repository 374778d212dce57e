//! Publishing entries in the background, so that no task waits for an upload.

use std::{
    sync::{Arc, atomic::Ordering::SeqCst},
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Entry, Pathset, Shelf, Stored};

use crate::{
    Remote, SigningKey,
    client::{CANDIDATES, Client, in_parallel},
    layout,
};

const WORKERS: usize = 4;
/// How often a writer that keeps losing its slot to others tries the next.
const ATTEMPTS: u32 = 32;

enum Job {
    Publish { strong: Digest, entry: Box<Entry>, pathset: Pathset, blobs: Vec<Blob> },
    Confirm(Listed),
}

/// A pathset, and the slot in which it was last seen.
struct Listed {
    weak: Digest,
    bytes: Vec<u8>,
    slot: Digest,
}

pub(crate) struct Uploads {
    client: Arc<Client>,
    jobs: Sender<Job>,
    done: Receiver<Option<Listed>>,
    pending: Mutex<usize>,
}

impl Uploads {
    pub fn new(client: Arc<Client>) -> Self {
        let ((jobs, queue), (report, done)) = (unbounded(), unbounded());
        for _ in 0..WORKERS {
            let (client, queue, report) = (client.clone(), Receiver::clone(&queue), report.clone());
            std::thread::spawn(move || queue.iter().try_for_each(|job| report.send(client.work(job))).is_ok());
        }
        Self { client, jobs, done, pending: Mutex::new(0) }
    }

    fn add(&self, job: Job) {
        *self.pending.lock() += usize::from(self.jobs.send(job).is_ok());
    }
}

impl Remote {
    /// Queues an entry for upload, with those of its blobs that are to be kept.
    pub fn publish(&self, strong: Digest, entry: Entry, pathset: Pathset, blobs: Vec<Blob>) {
        if self.uploads.client.may_write.load(SeqCst) {
            self.uploads.add(Job::Publish { strong, entry: Box::new(entry), pathset, blobs });
        }
    }

    /// Whether the remote has a blob.
    pub fn has(&self, blob: &Blob) -> bool {
        self.uploads.client.has(&layout::blob(&blob.digest)) == Some(true)
    }

    /// Uploads, now, those of the local store's blobs that the remote lacks. True if it has them all afterwards.
    pub fn upload(&self, blobs: &[Blob]) -> bool {
        in_parallel(blobs, |blob| self.uploads.client.upload(blob).is_some())
    }

    /// Waits for the uploads. Several times a second it tells `progress` how many are left, and stops if told to.
    pub fn flush(&self, mut progress: impl FnMut(usize) -> bool) {
        let uploads = &self.uploads;
        while let pending @ 1.. = { *uploads.pending.lock() } {
            match uploads.done.recv_timeout(Duration::from_millis(200)) {
                Ok(listed) => {
                    *uploads.pending.lock() -= 1;
                    // On a server where the last write wins, a slower machine may have taken the slot since.
                    listed.into_iter().for_each(|listed| uploads.add(Job::Confirm(listed)));
                }
                Err(_) if progress(pending) => {}
                Err(_) => return,
            }
        }
    }
}

impl Client {
    fn work(&self, job: Job) -> Option<Listed> {
        match job {
            Job::Publish { strong, entry, pathset, blobs } => {
                // Content first and the index last, so that a reader never finds what is not all there.
                in_parallel(&blobs, |blob| self.upload(blob).is_some()).then_some(())?;
                let signed =
                    self.signing_key.as_ref().map_or_else(|| entry.encode(), |key| key.sign(&strong, &entry.encode()));
                self.put(&layout::entry(&self.namespace(), &strong), signed.as_slice())?;
                self.list(entry.weak, pathset.encode())
            }
            Job::Confirm(Listed { weak, bytes, slot }) => {
                (self.get_record(&slot)? != bytes).then(|| self.list(weak, bytes));
                None
            }
        }
    }

    fn namespace(&self) -> layout::Namespace {
        self.signing_key.as_ref().map(SigningKey::public)
    }

    fn upload(&self, blob: &Blob) -> Option<()> {
        let key = layout::blob(&blob.digest);
        let is_damaged = self.damaged.lock().contains(&key);
        if !is_damaged && self.has(&key)? {
            return Some(());
        }
        self.put(&key, std::fs::File::open(self.store.path(Shelf::Blobs, &blob.digest)).ok()?)
    }

    fn list(&self, weak: Digest, bytes: Vec<u8>) -> Option<Listed> {
        let slot = |number| layout::slot(&self.namespace(), &weak, number);
        let holds_it = |number| self.get_record(&slot(number)).is_some_and(|found| found == bytes);
        let end = self.first_free(&self.namespace(), &weak)?;
        // One that is about to drop out of readers' sight is listed again.
        if (end.saturating_sub(CANDIDATES / 2)..end).rev().any(holds_it) {
            return None;
        }
        for number in end..end + ATTEMPTS {
            if number == end || !self.has(&slot(number))? {
                self.put(&slot(number), bytes.as_slice())?;
            }
            if holds_it(number) {
                return Some(Listed { weak, slot: slot(number), bytes });
            }
        }
        None
    }
}
