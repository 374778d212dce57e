//! A project's catalog, which tells in a few requests which results all its tasks have.
//!
//! A run that has something to add writes a new *edition*: all that it has read, and its own results. No edition is
//! ever replaced, and a reader merges those that were written at the same time. So the newest edition outlives the
//! results that it lists, under a rule that expires old objects.

mod edition;
mod numbered;
mod results;
mod series;
mod spans;
mod timed;
mod timeline;

use std::sync::Arc;

use rage_cache::{Digest, Hasher};

use crate::{client::Client, layout::Namespace, memo::Memo};
use edition::Edition;
pub use results::{Results, Use};
use series::Series;
pub use series::now;

/// What a run has read of one signer's catalog.
#[derive(Clone)]
pub enum Catalog {
    Numbered(numbered::Reading),
    Timed(timeline::Reading),
}

impl Catalog {
    /// `None` if a request failed.
    fn read(client: &Client, namespace: Namespace) -> Option<Self> {
        let series = Series::new(client, namespace);
        if client.connection.is_timed() {
            timed::read(series).map(Self::Timed)
        } else {
            numbered::read(series).map(Self::Numbered)
        }
    }

    /// This machine's catalog, for a run that has not read it yet. `None` if the catalog cannot be written.
    pub fn for_writing(client: &Client) -> Option<Self> {
        match client.connection.is_timed() {
            true => Some(Self::Timed(timeline::Reading::default())),
            false => Self::read(client, client.own_namespace()),
        }
    }

    fn edition(&self) -> &Edition {
        match self {
            Self::Numbered(reading) => &reading.edition,
            Self::Timed(reading) => &reading.edition,
        }
    }

    /// Writes a new edition of this machine's catalog, with these results of these tasks. `None` if that failed.
    pub fn write(&mut self, client: &Client, results: Vec<(Digest, Results)>) -> Option<()> {
        let series = Series::new(client, client.own_namespace());
        let change = |edition: &mut Edition| {
            results.into_iter().for_each(|(task, results)| edition.add(task, results));
            edition.prune(now());
        };
        match self {
            Self::Numbered(reading) => numbered::write(series, reading, change),
            Self::Timed(reading) => timed::write(series, reading, change),
        }
    }
}

/// The catalogs that a run looks results up in. Each is read once.
#[derive(Default)]
pub struct Catalogs {
    catalogs: Memo<Option<Arc<Catalog>>>,
    results: Memo<Option<Arc<Results>>>,
}

impl Catalogs {
    pub fn get(&self, client: &Client, namespace: Namespace) -> Option<Arc<Catalog>> {
        self.catalogs.get(Series::new(client, namespace).name, || Catalog::read(client, namespace).map(Arc::new))
    }

    /// A catalog, if it has been read already.
    pub fn known(&self, client: &Client, namespace: Namespace) -> Option<Arc<Catalog>> {
        self.catalogs.known(&Series::new(client, namespace).name)?
    }

    pub fn results(&self, client: &Client, namespace: Namespace, task: &Digest) -> Option<Arc<Results>> {
        let key = Hasher::new("results").field(1, Series::new(client, namespace).name).field(2, task).finish();
        self.results.get(key, || self.get(client, namespace)?.edition().results(task).map(Arc::new))
    }
}
