//! BLAKE3 hashes, and the one way that fields go into them.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A BLAKE3 hash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Digest(pub [u8; 32]);

impl Digest {
    /// Its first eight bytes, as a number.
    pub fn to_u64(self) -> u64 {
        u64::from_le_bytes(self.0.as_chunks().0[0])
    }

    /// The hash of some bytes.
    pub fn of(bytes: &[u8]) -> Self {
        blake3::hash(bytes).into()
    }

    /// Reads the hexadecimal form.
    pub fn parse(text: &str) -> Option<Self> {
        blake3::Hash::from_hex(text).ok().map(Self::from)
    }

    /// Enough digits for a person to tell hashes apart.
    pub fn short(&self) -> String {
        self.to_string()[..12].to_owned()
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(hash.into())
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&blake3::Hash::from(self.0).to_hex())
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.short())
    }
}

/// Hashes fields, each with a tag and its length, so that no two different lists give the same bytes.
///
/// They are gathered first, because BLAKE3 is several times faster on one long input than on many short ones.
pub struct Hasher(Vec<u8>);

impl Hasher {
    /// `purpose` keeps hashes of different things apart.
    pub fn new(purpose: &str) -> Self {
        let mut hasher = Self(Vec::with_capacity(1024));
        hasher.field(0, purpose);
        hasher
    }

    /// Adds a field.
    pub fn field(&mut self, tag: u8, bytes: impl AsRef<[u8]>) -> &mut Self {
        let bytes = bytes.as_ref();
        self.0.push(tag);
        self.0.extend_from_slice(&(bytes.len() as u32).to_le_bytes());
        self.0.extend_from_slice(bytes);
        self
    }

    /// The hash of the fields so far.
    pub fn finish(&self) -> Digest {
        Digest::of(&self.0)
    }
}

impl AsRef<[u8]> for Digest {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn field_boundaries_and_tags_count() {
        let hash = |fields: &[(u8, &str)]| {
            let mut hasher = Hasher::new("test");
            for (tag, text) in fields {
                hasher.field(*tag, text);
            }
            hasher.finish()
        };
        assert_ne!(hash(&[(1, "ab"), (1, "c")]), hash(&[(1, "a"), (1, "bc")]));
        assert_ne!(hash(&[(1, "a")]), hash(&[(2, "a")]));
        assert_ne!(hash(&[(1, "")]), hash(&[]));
    }
}
