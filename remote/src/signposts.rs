//! How a job shares results if it cannot write the catalog, as when it may not read a bucket.
//!
//! It uploads a *signpost* for each result: the pathset, under the weak fingerprint. It also uploads a notice, and only
//! a reader that finds the notice asks for signposts.

use rage_cache::{Digest, Pathset, Stored};

use crate::{
    candidate::{Candidate, Origin},
    client::Client,
    layout::{self, Namespace},
    memo::Memo,
};

const NOTICE: &[u8] = b"rage signposts 1";

fn notice(client: &Client, namespace: &Namespace) -> Digest {
    layout::signposts_notice(&layout::catalog(namespace, &client.settings.project))
}

pub fn put_notice(client: &Client) -> Option<()> {
    client.put_record(&notice(client, &client.own_namespace()), NOTICE)
}

pub fn put(client: &Client, weak: &Digest, pathset: &[u8]) -> Option<()> {
    let key = layout::signpost(&client.own_namespace(), weak);
    client.put_record(&key, &client.signed(&key, pathset.to_vec()))
}

/// The signposts that a run has asked for.
#[derive(Default)]
pub struct Signposts {
    notices: Memo<bool>,
    pathsets: Memo<Option<Vec<u8>>>,
}

impl Signposts {
    pub fn candidate(&self, client: &Client, namespace: Namespace, task: Digest, weak: Digest) -> Option<Candidate> {
        let (notice, key) = (notice(client, &namespace), layout::signpost(&namespace, &weak));
        let has_notice = || client.has(&notice) == Some(true);
        // GitHub's catalog is written without reading, so there are no signposts there.
        (!client.connection.is_timed() && self.notices.get(notice, has_notice)).then_some(())?;
        let signed = self.pathsets.get(key, || client.get_record(&key))?;
        let pathset = Pathset::decode(layout::verified(&namespace, &key, &signed)?)?;
        Some(Candidate { pathset, task, namespace, origin: Origin::Signpost })
    }
}
