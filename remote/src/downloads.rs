//! The packs that a run has downloaded, wholly or in part.

use std::{collections::HashSet, fs::File, io::Read, sync::Arc};

use rage_cache::{Blob, Digest};
use tempfile::TempPath;

use crate::{
    backend::Copied,
    client::{Client, RECORD_LIMIT, packed_limit},
    memo::Memo,
    pack::{Header, Reader},
};

/// How much of a pack is downloaded before its outputs are known to be needed.
const FRONT: u64 = 1 << 20;

struct Download {
    file: TempPath,
    is_whole: bool,
}

impl Download {
    fn of(client: &Client, key: &Digest, enough: u64) -> Option<Arc<Self>> {
        let (file, copied) = client.download(key, enough).filter(|(_, copied)| *copied != Copied::Missing)?;
        Some(Arc::new(Self { file: file.into_temp_path(), is_whole: copied == Copied::Whole }))
    }

    fn open(&self) -> Option<Reader<impl Read + use<>>> {
        Reader::new(zstd::Decoder::new(File::open(&self.file).ok()?).ok()?)
    }
}

#[derive(Default)]
pub struct Downloads(Memo<Option<Arc<Download>>>);

impl Downloads {
    fn front(&self, client: &Client, key: &Digest) -> Option<Arc<Download>> {
        self.0.get(*key, || {
            let front = Download::of(client, key, FRONT)?;
            if front.is_whole || front.open().is_some() { Some(front) } else { Download::of(client, key, RECORD_LIMIT) }
        })
    }

    /// `None` if there is no such pack, and `Some(None)` if it is damaged.
    pub fn header(&self, client: &Client, key: &Digest) -> Option<Option<Header>> {
        Some(self.front(client, key)?.open().map(|reader| reader.header))
    }

    /// Stores the wanted blobs that a pack has, and takes them off the list. `None` if there is no such pack.
    pub fn extract(&self, client: &Client, key: &Digest, wanted: &mut HashSet<Blob>) -> Option<()> {
        let front = self.front(client, key)?;
        let reader = front.open()?;
        let size = reader.header.blobs.iter().fold(RECORD_LIMIT, |sum, blob| sum.saturating_add(blob.size));
        let mut extracted = reader.extract(&client.store, wanted);
        if extracted.is_err() && !front.is_whole {
            self.0.forget(key);
            let whole = self.0.get(*key, || Download::of(client, key, packed_limit(size)))?;
            extracted = whole.open()?.extract(&client.store, wanted);
        }
        if let Err(error) = extracted {
            client.warn(format!("a file from {} is refused: {error}", client.name));
        }
        Some(())
    }

    pub fn forget_if_missing(&self, key: &Digest) {
        if self.0.known(key).is_some_and(|download| download.is_none()) {
            self.0.forget(key);
        }
    }
}
