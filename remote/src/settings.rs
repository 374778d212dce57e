//! How to reach a remote, and whom to believe.

use std::{sync::Arc, time::Duration};

use url::Url;

use crate::{PublicKey, SigningKey};

/// Says whether a run builds the project's default branch. It is called at most once, and may start a process.
pub type IsTrunk = Arc<dyn Fn() -> bool + Send + Sync>;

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
    /// How long a rate limit is waited out, in all. Downloads, uploads and the catalog each have this long.
    pub patience: Duration,
    /// Keeps apart the catalogs of projects that share a remote.
    pub project: String,
    /// The results of the default branch have room of their own in the catalog.
    pub is_trunk: IsTrunk,
    /// False for a cluster's worker, whose caller enters the results in the catalog.
    pub writes_catalog: bool,
    /// What to tell the user when the server rejects the token.
    pub token_advice: &'static str,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            location: String::new(),
            read_only: false,
            write_only: false,
            token: None,
            trusted: None,
            signing_key: None,
            timeout: Duration::from_secs(10),
            // Two windows of a limit by the minute, and a little more.
            patience: Duration::from_secs(150),
            project: String::new(),
            is_trunk: Arc::new(|| false),
            writes_catalog: true,
            token_advice: "check the token and the team",
        }
    }
}

impl Settings {
    pub(crate) fn url(&self) -> Result<Url, String> {
        // Parsing a folder's URL takes the `..` out of it.
        Url::parse(Url::from_file_path(&self.location).as_ref().map_or(&self.location, Url::as_str))
            .map_err(|error| error.to_string())
    }
}
