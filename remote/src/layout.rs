//! Where things lie in a remote. Every object is compressed with zstd.
//!
//! A result is one [pack](crate::pack), and a project's [catalog](crate::catalog) lists the results of all its tasks.
//! Each signer has objects of its own, so nobody can crowd out a signer that others trust.
//!
//! The layouts of [earlier releases](crate::older) are still read. Loose blobs also carry sources to a cluster's workers.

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

pub fn pack(namespace: &Namespace, strong: &Digest) -> Digest {
    key("pack", namespace).field(3, strong).finish()
}

pub fn index(namespace: &Namespace, task: &Digest) -> Digest {
    key("index", namespace).field(3, task).finish()
}

/// The object with which `rage doctor` tries a remote.
pub fn probe() -> Digest {
    key("probe", &None).finish()
}

/// The record in `signed`, if the namespace's signer made it under this name.
pub fn verified<'a>(namespace: &Namespace, name: &Digest, signed: &'a [u8]) -> Option<&'a [u8]> {
    namespace.map_or(Some(signed), |signer| signer.open(name, signed))
}

pub fn slot(namespace: &Namespace, weak: &Digest, number: u32) -> Digest {
    key("slot", namespace).field(3, weak).field(4, number.to_le_bytes()).finish()
}

/// The name of a project's catalog, under which its editions are signed.
pub fn catalog(namespace: &Namespace, project: &str) -> Digest {
    key("catalog", namespace).field(3, project).finish()
}

/// One of the numbered objects that make up a catalog, such as `edition` 7.
pub fn part(catalog: &Digest, kind: &str, number: u64) -> Digest {
    key(kind, &None).field(3, catalog).field(4, number.to_le_bytes()).finish()
}

pub fn signpost(namespace: &Namespace, weak: &Digest) -> Digest {
    key("signpost", namespace).field(3, weak).finish()
}

/// The object which says that a catalog's project has signposts.
pub fn signposts_notice(catalog: &Digest) -> Digest {
    key("signposts", &None).field(3, catalog).finish()
}
