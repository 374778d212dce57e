//! Publishing entries in the background, so that no task waits for an upload.

use std::{
    sync::{Arc, atomic::Ordering::SeqCst},
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender, unbounded};
use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Entry, Pathset, Shelf, Stored};

use crate::{
    SigningKey,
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
            let client = client.clone();
            let queue = Receiver::clone(&queue);
            let report = report.clone();
            std::thread::spawn(move || queue.iter().try_for_each(|job| report.send(work(&client, job))).is_ok());
        }
        Self { client, jobs, done, pending: Mutex::new(0) }
    }

    pub fn publish(&self, strong: Digest, entry: Entry, pathset: Pathset, blobs: Vec<Blob>) {
        if self.client.may_write.load(SeqCst) {
            self.add(Job::Publish { strong, entry: Box::new(entry), pathset, blobs });
        }
    }

    pub fn flush(&self, mut progress: impl FnMut(usize) -> bool) {
        while let pending @ 1.. = { *self.pending.lock() } {
            match self.done.recv_timeout(Duration::from_millis(200)) {
                Ok(listed) => {
                    *self.pending.lock() -= 1;
                    // On a server where the last write wins, a slower machine may have taken the slot since.
                    if let Some(listed) = listed {
                        self.add(Job::Confirm(listed));
                    }
                }
                Err(_) if progress(pending) => {}
                Err(_) => return,
            }
        }
    }

    fn add(&self, job: Job) {
        *self.pending.lock() += usize::from(self.jobs.send(job).is_ok());
    }
}

fn work(client: &Client, job: Job) -> Option<Listed> {
    match job {
        Job::Publish { strong, entry, pathset, blobs } => {
            // Content first and the index last, so that a reader never finds what is not all there.
            in_parallel(&blobs, |blob| upload(client, blob).is_some()).then_some(())?;
            let signed =
                client.signing_key.as_ref().map_or_else(|| entry.encode(), |key| key.sign(&strong, &entry.encode()));
            client.put(&layout::entry(&namespace(client), &strong), signed.as_slice())?;
            list(client, entry.weak, pathset.encode())
        }
        Job::Confirm(Listed { weak, bytes, slot }) => {
            (client.get_record(&slot)? != bytes).then(|| list(client, weak, bytes));
            None
        }
    }
}

fn namespace(client: &Client) -> layout::Namespace {
    client.signing_key.as_ref().map(SigningKey::public)
}

pub fn upload(client: &Client, blob: &Blob) -> Option<()> {
    let key = layout::blob(&blob.digest);
    let is_damaged = client.damaged.lock().contains(&key);
    if !is_damaged && client.has(&key)? {
        return Some(());
    }
    client.put(&key, std::fs::File::open(client.store.path(Shelf::Blobs, &blob.digest)).ok()?)
}

fn list(client: &Client, weak: Digest, bytes: Vec<u8>) -> Option<Listed> {
    let slot = |number| layout::slot(&namespace(client), &weak, number);
    let holds_it = |number| client.get_record(&slot(number)).is_some_and(|found| found == bytes);
    let end = client.first_free(&namespace(client), &weak)?;
    // One that is about to drop out of readers' sight is listed again.
    if (end.saturating_sub(CANDIDATES / 2)..end).rev().any(holds_it) {
        return None;
    }
    for number in end..end + ATTEMPTS {
        if number == end || !client.has(&slot(number))? {
            client.put(&slot(number), bytes.as_slice())?;
        }
        if holds_it(number) {
            return Some(Listed { weak, slot: slot(number), bytes });
        }
    }
    None
}
