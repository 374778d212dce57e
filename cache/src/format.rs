//! The envelope of every record that rage stores: `rage`, a kind, a version, the postcard body, and a checksum.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use rage_model::cancel;
use serde::{Serialize, de::DeserializeOwned};

const CHECKSUM: usize = 16;

/// A record with a stored form.
pub trait Stored: Serialize + DeserializeOwned {
    /// Tells this kind of record from the others.
    const KIND: u8;
    /// Postcard has no field names, so any change to the type needs a new version, and a reader for the old one.
    const VERSION: u8 = 1;

    /// The stored form.
    fn encode(&self) -> Vec<u8> {
        let header = [b"rage".as_slice(), &[Self::KIND, Self::VERSION]].concat();
        let mut bytes = postcard::to_extend(self, header).expect("records hold only lists of known length");
        let checksum = blake3::hash(&bytes);
        bytes.extend_from_slice(&checksum.as_bytes()[..CHECKSUM]);
        bytes
    }

    /// Reads the body of an earlier version.
    fn upgrade(_version: u8, _body: &[u8]) -> Option<Self> {
        None
    }

    /// `None` if the bytes are damaged, or of another kind or an unknown version.
    fn decode(bytes: &[u8]) -> Option<Self> {
        let (covered, checksum) = bytes.split_last_chunk::<CHECKSUM>()?;
        blake3::hash(covered).as_bytes().starts_with(checksum).then(|| decode_trusted(bytes))?
    }
}

/// Reads the body of an earlier version that lacks the last `count` fields, each a list or an `Option`.
pub fn with_empty_fields<T: Stored>(body: &[u8], count: usize) -> Option<T> {
    // An empty list and a `None` are each stored as one zero.
    postcard::from_bytes(&[body, &vec![0; count]].concat()).ok()
}

/// For bytes that are known to be whole.
pub(crate) fn decode_trusted<T: Stored>(bytes: &[u8]) -> Option<T> {
    let (covered, _) = bytes.split_last_chunk::<CHECKSUM>()?;
    let (version, body) = covered.strip_prefix(b"rage")?.strip_prefix(&[T::KIND])?.split_first()?;
    if *version == T::VERSION { postcard::from_bytes(body).ok() } else { T::upgrade(*version, body) }
}

/// The record in a file, unless it is missing or damaged.
pub fn read<T: Stored>(file: &Path) -> Option<T> {
    T::decode(&read_whole(&mut File::open(file).ok()?)?)
}

/// In one call if it is small: a short read of a regular file is its end, and a checksum covers the rest.
pub(crate) fn read_whole(file: &mut File) -> Option<Vec<u8>> {
    let mut head = [0; 16 << 10];
    let length = file.read(&mut head).ok()?;
    let mut bytes = head[..length].to_vec();
    if length == head.len() {
        file.read_to_end(&mut bytes).ok()?;
    }
    Some(bytes)
}

pub(crate) fn land(mut temporary: tempfile::TempPath, file: &Path) -> io::Result<()> {
    cancel::check()?;
    creating(file.parent().unwrap_or(file), || fs_err::rename(&temporary, file))?;
    temporary.disable_cleanup(true);
    Ok(())
}

/// Tries again after making `folder`. Folders are made on demand, as the cache may be deleted at any time.
pub fn creating<T>(folder: &Path, action: impl Fn() -> io::Result<T>) -> io::Result<T> {
    match action() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => fs_err::create_dir_all(folder).and_then(|()| action()),
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::{Entry, Evidence, Observation, Pathset, Probe, TaskRecord};

    fn sample() -> Pathset {
        Pathset {
            reads: vec![Observation::new(Probe::Content, "a/b")],
            writes: vec!["out".into()],
            ..Pathset::default()
        }
    }

    /// Bytes that pass the checksum, so that the decoder behind it is reached.
    fn with_checksum<T: Stored>(body: &[u8]) -> Vec<u8> {
        let covered = [b"rage".as_slice(), &[T::KIND, T::VERSION], body].concat();
        [&covered, &blake3::hash(&covered).as_bytes()[..CHECKSUM]].concat()
    }

    fn is_refused_or_stable<T: Stored>(body: &[u8]) -> bool {
        T::decode(&with_checksum::<T>(body))
            .is_none_or(|record| T::decode(&record.encode()).unwrap().encode() == record.encode())
    }

    #[test]
    fn the_pathset_format_is_fixed() {
        assert_eq!(sample().encode(), with_checksum::<Pathset>(b"\x01\x00\x03a/b\x01\x03out\x00\x00\x00\x00\x00"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_damage_is_noticed(at: prop::sample::Index, flip in 1..=255u8) {
            let mut bytes = sample().encode();
            prop_assert_eq!(Pathset::decode(&bytes[..at.index(bytes.len())]), None);
            *at.get_mut(&mut bytes) ^= flip;
            prop_assert_eq!(Pathset::decode(&bytes), None);
        }

        #[test]
        fn hostile_records_are_refused_or_whole(body in prop::collection::vec(prop_oneof![4 => 0..4u8, 1 => any::<u8>()], 0..300)) {
            prop_assert!(is_refused_or_stable::<Pathset>(&body) && is_refused_or_stable::<Entry>(&body));
            prop_assert!(is_refused_or_stable::<Evidence>(&body) && is_refused_or_stable::<TaskRecord>(&body));
        }
    }
}
