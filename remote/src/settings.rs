//! How to reach a remote, and whom to believe.

use std::time::Duration;

use url::Url;

use crate::{PublicKey, SigningKey};

/// How to reach a remote, and whom to believe.
#[derive(Clone)]
pub struct Settings {
    /// A URL, or the absolute path of a folder.
    pub location: String,
    /// Upload nothing.
    pub read_only: bool,
    /// Use none of its results.
    pub write_only: bool,
    /// For a Turborepo server, or GitHub's cache.
    pub token: Option<String>,
    /// Whose entries are accepted. `None` trusts whoever can write to the remote.
    pub trusted: Option<Vec<PublicKey>>,
    /// Signs what is uploaded.
    pub signing_key: Option<SigningKey>,
    /// How long a silence may last.
    pub timeout: Duration,
}

impl Settings {
    pub(crate) fn url(&self) -> Result<Url, String> {
        // Parsing a folder's URL takes the `..` out of it.
        Url::parse(Url::from_file_path(&self.location).as_ref().map_or(&self.location, Url::as_str))
            .map_err(|error| error.to_string())
    }
}
