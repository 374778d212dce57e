//! Ed25519 keys, and the signatures that tie an entry to its strong fingerprint.

use std::{fmt, str::FromStr};

use ed25519_dalek::{Signature, Signer, VerifyingKey};
use rage_cache::{Digest, Hasher};

const PUBLIC: &str = "ed25519:";
const SECRET: &str = "ed25519-secret:";

/// Names a signer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicKey(VerifyingKey);

/// Signs entries.
#[derive(Clone)]
pub struct SigningKey(ed25519_dalek::SigningKey);

fn key_bytes(text: &str, prefix: &str) -> Option<[u8; 32]> {
    Digest::parse(text.trim().strip_prefix(prefix)?).map(|digest| digest.0)
}

fn message(strong: &Digest, entry: &[u8]) -> Digest {
    Hasher::new("signed entry").field(1, strong).field(2, entry).finish()
}

impl FromStr for PublicKey {
    type Err = String;

    /// The error does not quote the text, which may be a secret key put in the wrong place.
    fn from_str(text: &str) -> Result<Self, String> {
        let key = key_bytes(text, PUBLIC).and_then(|bytes| VerifyingKey::from_bytes(&bytes).ok());
        key.map(Self).ok_or_else(|| {
            format!("a public key is `{PUBLIC}` and 64 hexadecimal digits, as `rage cache keygen` prints it")
        })
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{PUBLIC}{}", Digest(self.0.to_bytes()))
    }
}

impl PublicKey {
    /// The entry in `signed`, if this key signed it for this fingerprint.
    pub(crate) fn open<'a>(&self, strong: &Digest, signed: &'a [u8]) -> Option<&'a [u8]> {
        let (entry, signature) = signed.split_last_chunk()?;
        self.0.verify_strict(&message(strong, entry).0, &Signature::from_bytes(signature)).is_ok().then_some(entry)
    }
}

impl FromStr for SigningKey {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bytes = key_bytes(text, SECRET).ok_or_else(|| {
            format!("a signing key is `{SECRET}` and 64 hexadecimal digits, as `rage cache keygen` writes it")
        })?;
        Ok(Self(ed25519_dalek::SigningKey::from_bytes(&bytes)))
    }
}

impl SigningKey {
    /// A new key.
    pub fn generate() -> std::io::Result<Self> {
        let mut bytes = [0; 32];
        getrandom::fill(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()))?;
        Ok(Self(ed25519_dalek::SigningKey::from_bytes(&bytes)))
    }

    /// The key of all who know a shared secret.
    pub fn derive(secret: &str) -> Self {
        Self(ed25519_dalek::SigningKey::from_bytes(&Hasher::new("shared secret").field(1, secret).finish().0))
    }

    /// The text that parses as this key. It is the secret.
    pub fn reveal(&self) -> String {
        format!("{SECRET}{}", Digest(self.0.to_bytes()))
    }

    /// The key that checks its signatures.
    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key())
    }

    pub(crate) fn sign(&self, strong: &Digest, entry: &[u8]) -> Vec<u8> {
        [entry, &self.0.sign(&message(strong, entry).0).to_bytes()].concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signature_holds_for_one_key_fingerprint_and_entry() {
        let [key, other] = [(); 2].map(|()| SigningKey::generate().unwrap().reveal().parse::<SigningKey>().unwrap());
        let public: PublicKey = key.public().to_string().parse().unwrap();
        let strong = Digest::of(b"a");
        let mut signed = key.sign(&Digest::of(b"a"), b"entry");
        assert_eq!(public.open(&strong, &signed), Some(b"entry".as_slice()));
        assert_eq!(public.open(&Digest::of(b"b"), &signed), None);
        assert_eq!(other.public().open(&strong, &signed), None);
        signed[0] ^= 1;
        assert_eq!(public.open(&strong, &signed), None);
    }
}
