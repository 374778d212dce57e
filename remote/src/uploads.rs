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

/// A result to upload.
pub struct Upload {
    /// Its strong fingerprint.
    pub strong: Digest,
    /// What it left.
    pub entry: Entry,
    /// What it looked at.
    pub pathset: Pathset,
    /// The content that is to be stored with it.
    pub blobs: Vec<Blob>,
    /// A key and a record, by which another machine explains a miss. It takes the place of the last one under that key.
    pub example: (Digest, Vec<u8>),
}

enum Job {
    Publish(Box<Upload>),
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

    pub fn publish(&self, upload: Upload) {
        if self.client.may_write.load(SeqCst) {
            self.add(Job::Publish(Box::new(upload)));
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
        Job::Publish(result) => {
            let Upload { strong, entry, pathset, blobs, example: (example_key, example) } = *result;
            // Content first and the index last, so that a reader never finds what is not all there.
            in_parallel(&blobs, |blob| upload(client, blob).is_some()).then_some(())?;
            put_signed(client, &strong, entry.encode())?;
            let listed = list(client, entry.weak, pathset.encode());
            put_signed(client, &example_key, example);
            listed
        }
        Job::Confirm(Listed { weak, bytes, slot }) => {
            (client.get_record(&slot)? != bytes).then(|| list(client, weak, bytes));
            None
        }
    }
}

fn put_signed(client: &Client, name: &Digest, record: Vec<u8>) -> Option<()> {
    let signed = client.signing_key.as_ref().map(|key| key.sign(name, &record));
    client.put(&layout::entry(&namespace(client), name), signed.unwrap_or(record).as_slice())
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
