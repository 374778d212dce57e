//! The editions of one signer's catalog of one project.

use std::time::UNIX_EPOCH;

use rage_cache::{Digest, Stored};

use super::edition::Edition;
use crate::{
    client::Client,
    layout::{self, Namespace},
};

/// In milliseconds since 1970.
pub fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

#[derive(Clone, Copy)]
pub struct Series<'a> {
    pub client: &'a Client,
    pub name: Digest,
    namespace: Namespace,
}

impl<'a> Series<'a> {
    pub fn new(client: &'a Client, namespace: Namespace) -> Self {
        Self { client, name: layout::catalog(&namespace, &client.settings.project), namespace }
    }

    pub fn open(&self, signed: &[u8]) -> Option<Edition> {
        self.client.open(&self.namespace, &self.name, signed, "a catalog")
    }

    pub fn seal(&self, edition: &Edition) -> Vec<u8> {
        self.client.signed(&self.name, edition.encode())
    }
}
