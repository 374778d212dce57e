//! A whole result as one object: the length of a header in four bytes, the header, and the blobs that it lists.
//!
//! What a lookup needs comes first, so the front of a large pack gives the verdict and the log.

use std::{
    fs::File,
    io::{self, Read, Write},
};

use rage_cache::{Blob, Shelf, Store, Stored};
use rage_model::cancel::Cancellable;
use serde::{Deserialize, Serialize};

use crate::client::RECORD_LIMIT;

#[derive(Serialize, Deserialize)]
pub struct Header {
    /// Encoded, and signed if the namespace is a signer's. It holds the hashes by which blobs are checked.
    pub entry: Vec<u8>,
    /// In the order in which they follow.
    pub blobs: Vec<Blob>,
}

impl Stored for Header {
    const KIND: u8 = b'K';
}

pub fn write(store: &Store, header: &Header, into: &mut dyn Write) -> io::Result<()> {
    let bytes = header.encode();
    into.write_all(&u32::try_from(bytes.len()).map_err(io::Error::other)?.to_le_bytes())?;
    into.write_all(&bytes)?;
    for blob in &header.blobs {
        if io::copy(&mut Cancellable(File::open(store.path(Shelf::Blobs, &blob.digest))?), into)? != blob.size {
            return Err(io::Error::other("a file in the local cache is damaged"));
        }
    }
    Ok(())
}

/// Reads a pack from its start.
pub struct Reader<R> {
    pub header: Header,
    blobs: R,
}

impl<R: Read> Reader<R> {
    /// `None` if the header is damaged or cut off.
    pub fn new(mut pack: R) -> Option<Self> {
        let mut length = [0; 4];
        pack.read_exact(&mut length).ok()?;
        let mut bytes = Vec::new();
        (&mut pack).take(RECORD_LIMIT.min(u32::from_le_bytes(length).into())).read_to_end(&mut bytes).ok()?;
        Some(Self { header: Header::decode(&bytes)?, blobs: pack })
    }

    /// Stores the wanted blobs that the pack lists, and takes each off that list.
    pub fn extract(mut self, store: &Store, wanted: &mut std::collections::HashSet<Blob>) -> io::Result<()> {
        let end = self.header.blobs.iter().rposition(|blob| wanted.contains(blob)).map_or(0, |last| last + 1);
        for blob in &self.header.blobs[..end] {
            let mut content = Cancellable((&mut self.blobs).take(blob.size));
            if wanted.contains(blob) {
                store.put_claimed(blob, content)?;
                wanted.remove(blob);
            } else {
                io::copy(&mut content, &mut io::sink())?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_format_is_fixed_and_the_front_gives_the_first_blobs() {
        let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let [from, to] = folders.each_ref().map(|folder| Store::new(folder.path()));
        let blobs = ["log", "skipped", "output"].map(|content| from.put_bytes(content.as_bytes()).unwrap());
        let mut pack = Vec::new();
        write(&from, &Header { entry: b"e".into(), blobs: blobs.into() }, &mut pack).unwrap();
        assert!(pack.starts_with(b"\x7c\0\0\0rageK\x01\x01e\x03") && pack.ends_with(b"logskippedoutput"));

        let mut wanted = [blobs[0], blobs[2]].into();
        assert!(Reader::new(&pack[..pack.len() - 1]).unwrap().extract(&to, &mut wanted).is_err());
        assert_eq!(blobs.map(|blob| to.holds(&blob)), [true, false, false]);
        Reader::new(pack.as_slice()).unwrap().extract(&to, &mut wanted).unwrap();
        assert_eq!(blobs.map(|blob| to.holds(&blob)), [true, false, true]);
    }
}
