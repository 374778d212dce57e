//! Where things lie in a remote. Every object is compressed with zstd.
//!
//! A weak fingerprint's pathsets are in numbered slots, because a remote may not list or append. A reader finds the
//! end by doubling and halving. A writer takes the first free slot, and reads it back to see whether another got there
//! too. Each signer has slots and entries of its own, so nobody can crowd out a signer that others trust.

use rage_cache::{Digest, Hasher};

use crate::PublicKey;

/// A signer, or nobody.
pub type Namespace = Option<PublicKey>;

fn key(kind: &str, namespace: &Namespace) -> Hasher {
    let mut key = Hasher::new("remote 1");
    key.field(1, kind).field(2, namespace.map(|signer| signer.to_string()).unwrap_or_default());
    key
}

pub fn blob(digest: &Digest) -> Digest {
    key("blob", &None).field(3, digest).finish()
}

pub fn entry(namespace: &Namespace, strong: &Digest) -> Digest {
    key("entry", namespace).field(3, strong).finish()
}

pub fn slot(namespace: &Namespace, weak: &Digest, number: u32) -> Digest {
    key("slot", namespace).field(3, weak).field(4, number.to_le_bytes()).finish()
}

/// The number of a free slot that follows a taken one. `None` if `is_taken` gives up, or never says no.
pub fn first_free(is_taken: impl Fn(u32) -> Option<bool>) -> Option<u32> {
    let mut low = 0;
    let mut high = 0;
    while is_taken(high)? {
        (low, high) = (high + 1, Some(high * 2 + 1).filter(|next| *next < 1 << 24)?);
    }
    while low < high {
        let middle = (low + high) / 2;
        if is_taken(middle)? { low = middle + 1 } else { high = middle }
    }
    Some(high)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_end_is_found_and_an_endless_list_is_not_followed() {
        for count in 0..70 {
            assert_eq!(super::first_free(|slot| Some(slot < count)), Some(count));
        }
        assert_eq!(super::first_free(|_| Some(true)), None);
    }
}
