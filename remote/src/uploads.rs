//! Publishing results in the background, so that no task waits for an upload.

use std::{
    collections::HashSet,
    sync::{
        Arc, Once,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use crossbeam_channel::{Receiver, Sender, unbounded};
use rage_cache::{Blob, Digest, Entry, Pathset, Stored};

use crate::{
    client::Client,
    index::Index,
    layout,
    pack::{self, Header},
    slots,
};

const WORKERS: usize = 8;
/// How often a writer whose index was overwritten by another's adds its result again.
const ATTEMPTS: usize = 3;

/// A result to upload.
pub struct Upload {
    /// Names its task, alike on every machine.
    pub task: Digest,
    /// Its strong fingerprint.
    pub strong: Digest,
    /// What it left.
    pub entry: Entry,
    /// What it looked at.
    pub pathset: Pathset,
    /// The content that is to be stored with it, with what a lookup needs first.
    pub blobs: Vec<Blob>,
    /// A record by which another machine explains a miss. It takes the place of the task's last one.
    pub example: Vec<u8>,
}

pub(crate) struct Uploads {
    client: Arc<Client>,
    start: Once,
    jobs: (Sender<Upload>, Receiver<Upload>),
    /// Whether each job succeeded.
    done: (Sender<bool>, Receiver<bool>),
    pending: AtomicUsize,
    pub published: AtomicUsize,
}

impl Uploads {
    pub fn new(client: Arc<Client>) -> Self {
        Self {
            client,
            start: Once::new(),
            jobs: unbounded(),
            done: unbounded(),
            pending: 0.into(),
            published: 0.into(),
        }
    }

    pub fn publish(&self, upload: Upload) {
        if !self.client.may_write.load(SeqCst) {
            return;
        }
        self.start.call_once(|| {
            for _ in 0..WORKERS {
                let (client, queue, report) = (self.client.clone(), self.jobs.1.clone(), self.done.0.clone());
                std::thread::spawn(move || queue.iter().try_for_each(|job| report.send(send(&client, job).is_some())));
            }
        });
        self.pending.fetch_add(self.jobs.0.send(upload).is_ok().into(), SeqCst);
    }

    pub fn flush(&self, mut progress: impl FnMut(usize) -> bool) {
        while let pending @ 1.. = self.pending.load(SeqCst) {
            match self.done.1.recv_timeout(Duration::from_millis(200)) {
                Ok(succeeded) => {
                    self.pending.fetch_sub(1, SeqCst);
                    self.published.fetch_add(succeeded.into(), SeqCst);
                }
                Err(_) if progress(pending) => {}
                Err(_) => return,
            }
        }
    }
}

fn send(client: &Client, mut upload: Upload) -> Option<()> {
    let mut seen = HashSet::new();
    upload.blobs.retain(|blob| seen.insert(*blob));
    let header = Header {
        entry: client.signed(&upload.strong, upload.entry.encode()),
        blobs: std::mem::take(&mut upload.blobs),
    };
    // The pack comes first, so that a reader never finds a result listed that is not there.
    let key = layout::pack(&client.own_namespace(), &upload.strong);
    client.put(&key, &format!("the result of {}", upload.entry.task), |to| pack::write(&client.store, &header, to))?;
    list(client, &upload)
}

/// Adds a result to its task's index, and reads that back.
fn list(client: &Client, Upload { task, strong, entry, pathset, example, .. }: &Upload) -> Option<()> {
    let namespace = client.own_namespace();
    let key = layout::index(&namespace, task);
    let open = |bytes: &Option<Vec<u8>>| Index::open(&namespace, task, bytes.as_ref()?);
    let pathset = pathset.encode();
    let mut before = client.try_record(&key)?;
    for _ in 0..ATTEMPTS {
        let mut index = Index { example: example.clone(), ..open(&before).unwrap_or_default() };
        index.add(&entry.weak, strong, &pathset);
        client.put_record(&key, &client.signed(task, index.encode()))?;
        let after = client.try_record(&key)?;
        if open(&after).is_some_and(|index| index.lists(strong)) {
            return Some(());
        }
        if after.is_none() {
            client.warn(format!("what is uploaded to {} cannot be read back", client.name));
            return None;
        }
        // This server keeps the first write to a key.
        if after == before {
            break;
        }
        before = after;
    }
    slots::list(client, &entry.weak, &pathset)
}
