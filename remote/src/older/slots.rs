//! The numbered slots in which layout 1 keeps a weak fingerprint's pathsets. Layout 2 used them where a server kept
//! only the first write of an index.

use std::ops::Range;

use rage_cache::Digest;

use crate::{
    client::Client,
    gallop::first_free,
    layout::{self, Namespace},
};

/// How many of the newest pathsets are tried.
const CANDIDATES: u32 = 16;

/// The numbers of the slots that a reader tries.
pub fn newest(client: &Client, namespace: &Namespace, weak: &Digest) -> Option<Range<u32>> {
    let end = first_free(|number| client.has(&layout::slot(namespace, weak, number)))?;
    Some(end.saturating_sub(CANDIDATES)..end)
}
