//! Publishing results in the background, so that no task waits for an upload.

use std::{
    collections::HashSet,
    sync::{
        Arc, Once,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded, unbounded};
use rage_cache::{Blob, Digest, Entry, Pathset, Stored};
use rage_model::cancel;

use crate::{
    client::Client,
    layout,
    listing::{Listing, Mention, Reason},
    pack::{self, Header},
};

const WORKERS: usize = 8;
/// A long run writes the catalog after this long, then after twice as long, and so on. So a job that is killed has
/// shared most of its results.
const FIRST_LISTING: Duration = Duration::from_secs(60);
/// How often a caller that waits is told how far the uploads are.
const TICK: Duration = Duration::from_millis(200);
/// How long an interrupted run still tries to list what it has uploaded.
const GRACE: Duration = Duration::from_millis(400);
/// Writing the catalog is worth a word only when it takes longer than this.
const SLOW_LISTING: Duration = Duration::from_secs(2);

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
    pub listing: Arc<Listing>,
    start_workers: Once,
    start_timer: Once,
    jobs: (Sender<Upload>, Receiver<Upload>),
    /// A message for each job that is over.
    done: (Sender<()>, Receiver<()>),
    /// Nothing is sent here. The timer ends when the sender is dropped.
    alive: (Sender<()>, Receiver<()>),
    pending: AtomicUsize,
    /// How many results the run has wanted to share.
    pub offered: AtomicUsize,
}

impl Uploads {
    pub fn new(client: Arc<Client>, listing: Listing) -> Self {
        Self {
            client,
            listing: Arc::new(listing),
            start_workers: Once::new(),
            start_timer: Once::new(),
            jobs: unbounded(),
            done: unbounded(),
            alive: unbounded(),
            pending: 0.into(),
            offered: 0.into(),
        }
    }

    pub fn publish(&self, upload: Upload) {
        if !self.client.may_write {
            return;
        }
        self.start_timer();
        self.start_workers.call_once(|| {
            for _ in 0..WORKERS {
                let (client, listing) = (self.client.clone(), self.listing.clone());
                let (queue, done) = (self.jobs.1.clone(), self.done.0.clone());
                std::thread::spawn(move || {
                    queue.iter().try_for_each(|job| {
                        // The pack comes first, so that a reader never finds a result listed that is not there.
                        if let Some(mention) = send(&client, job) {
                            listing.add(mention);
                        }
                        done.send(())
                    })
                });
            }
        });
        self.offered.fetch_add(1, SeqCst);
        self.pending.fetch_add(self.jobs.0.send(upload).is_ok().into(), SeqCst);
    }

    /// Tells the catalog of a result that is in the remote already.
    pub fn mention(&self, mention: Mention) {
        if self.client.may_write {
            self.start_timer();
            self.listing.add(mention);
        }
    }

    fn start_timer(&self) {
        self.start_timer.call_once(|| {
            let (listing, alive) = (self.listing.clone(), self.alive.1.clone());
            std::thread::spawn(move || {
                let mut interval = FIRST_LISTING;
                while alive.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                    if listing.write() {
                        interval = interval.saturating_mul(2);
                    }
                }
            });
        });
    }

    pub fn flush(&self, mut progress: impl FnMut(usize)) {
        if !self.start_timer.is_completed() {
            return;
        }
        while let pending @ 1.. = self.pending.load(SeqCst) {
            if self.done.1.recv_timeout(TICK).is_ok() {
                self.pending.fetch_sub(1, SeqCst);
            } else if cancel::is_interrupted() {
                break;
            } else {
                progress(pending);
            }
        }
        let (listing, (done, is_done)) = (self.listing.clone(), bounded(1));
        std::thread::spawn(move || done.send(listing.write()));
        let began = Instant::now();
        while is_done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            if cancel::is_interrupted() && began.elapsed() > GRACE {
                return;
            } else if began.elapsed() > SLOW_LISTING {
                progress(1);
            }
        }
    }
}

fn send(client: &Client, Upload { task, strong, entry, pathset, mut blobs, example }: Upload) -> Option<Mention> {
    let mut seen = HashSet::new();
    blobs.retain(|blob| seen.insert(*blob));
    let header = Header { entry: client.signed(&strong, entry.encode()), blobs };
    let key = layout::pack(&client.own_namespace(), &strong);
    client.put(&key, &format!("the result of {}", entry.task), |to| pack::write(&client.store, &header, to))?;
    Some(Mention { task, weak: entry.weak, strong, pathset: pathset.encode(), reason: Reason::Uploaded(example) })
}
