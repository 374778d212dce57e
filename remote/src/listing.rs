//! Enters a run's results in the catalog, and notes which results it used.

use std::{
    collections::HashSet,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use parking_lot::Mutex;
use rage_cache::Digest;

use crate::{
    candidate::short,
    catalog::{Catalog, Catalogs, Results, Use, now},
    client::{Client, in_parallel},
    signposts,
};

/// A result that the catalog is to hear of.
pub struct Mention {
    pub task: Digest,
    pub weak: Digest,
    pub strong: Digest,
    /// Encoded.
    pub pathset: Vec<u8>,
    pub reason: Reason,
}

pub enum Reason {
    /// This run uploaded the result. With the record that explains a miss.
    Uploaded(Vec<u8>),
    /// A cluster's worker did, for this run.
    Delegated(Vec<u8>),
    /// The result was a hit.
    Used,
}

impl Mention {
    fn example(&self) -> Option<&Vec<u8>> {
        match &self.reason {
            Reason::Uploaded(example) | Reason::Delegated(example) => Some(example),
            Reason::Used => None,
        }
    }

    fn is_upload(&self) -> bool {
        matches!(self.reason, Reason::Uploaded(_))
    }
}

pub struct Listing {
    pub client: Client,
    catalogs: Arc<Catalogs>,
    waiting: Mutex<Vec<Mention>>,
    /// The catalog as this run last wrote it. It stays locked while an edition is written.
    written: Mutex<Option<Catalog>>,
    is_trunk: OnceLock<bool>,
    /// How many of this run's uploads other machines can find.
    pub listed: AtomicUsize,
}

impl Listing {
    pub fn new(client: &Client, catalogs: Arc<Catalogs>) -> Self {
        Self {
            client: client.for_catalog(),
            catalogs,
            waiting: Mutex::default(),
            written: Mutex::default(),
            is_trunk: OnceLock::new(),
            listed: AtomicUsize::new(0),
        }
    }

    pub fn add(&self, mention: Mention) {
        if self.client.settings.writes_catalog {
            self.waiting.lock().push(mention);
        } else {
            self.listed.fetch_add(mention.is_upload().into(), SeqCst);
        }
    }

    fn is_trunk(&self) -> bool {
        *self.is_trunk.get_or_init(|| (self.client.settings.is_trunk)())
    }

    /// Whether a result is reason enough to write an edition. A hit is only if the result would otherwise soon be
    /// dropped, or if the trunk has taken over the result of another branch.
    fn is_news(&self, mention: &Mention) -> bool {
        let (client, strong) = (&self.client, short(&mention.strong));
        let is_worth_noting = || {
            let namespace = client.own_namespace();
            self.catalogs.known(client, namespace)?;
            let results = self.catalogs.results(client, namespace, &mention.task)?;
            Some(results.is_fading(&strong, now()) || (!results.find(&strong)?.1.is_trunk && self.is_trunk()))
        };
        mention.example().is_some() || is_worth_noting() == Some(true)
    }

    /// Writes an edition, if there is news. Says whether there was.
    pub fn write(&self) -> bool {
        let mut written = self.written.lock();
        let mut mentions = std::mem::take(&mut *self.waiting.lock());
        // A hit whose task ran all the same could not be restored, and must not come before the new result.
        let made: HashSet<Digest> = mentions.iter().filter(|it| it.example().is_some()).map(|it| it.task).collect();
        mentions.retain(|mention| mention.example().is_some() || !made.contains(&mention.task));
        if !mentions.iter().any(|mention| self.is_news(mention)) {
            self.waiting.lock().append(&mut mentions);
            return false;
        }
        let client = &self.client;
        let read = || self.catalogs.known(client, client.own_namespace()).map(Arc::unwrap_or_clone);
        *written = written.take().or_else(read).or_else(|| Catalog::for_writing(client));
        let results = mentions.iter().map(|mention| {
            let (weak, strong) = (short(&mention.weak), short(&mention.strong));
            let used = Use { weak, strong, time: now(), is_trunk: self.is_trunk() };
            (mention.task, Results::of(mention.pathset.clone(), used, mention.example().cloned()))
        });
        if written.as_mut().and_then(|catalog| catalog.write(client, results.collect())).is_some() {
            self.listed.fetch_add(mentions.iter().filter(|mention| mention.is_upload()).count(), SeqCst);
        } else if !matches!(*written, Some(Catalog::Timed(_))) {
            mentions.retain(|mention| mention.example().is_some());
            self.put_signposts(&mentions);
        }
        true
    }

    fn put_signposts(&self, mentions: &[Mention]) {
        if !mentions.is_empty() && signposts::put_notice(&self.client).is_some() {
            in_parallel(mentions, |mention| {
                let is_put = signposts::put(&self.client, &mention.weak, &mention.pathset).is_some();
                self.listed.fetch_add((is_put && mention.is_upload()).into(), SeqCst);
                is_put
            });
        }
    }
}
