//! The services that can hold a remote cache, one file each, and what they share.

mod actions;
mod answer;
mod aws;
mod azure;
mod bucket;
mod google;
mod http;
mod tls;
mod transport;
mod turborepo;
mod variable;

use url::Url;

use crate::{Settings, backend::Backend};

/// Connects to a service. It is slow enough, with the certificates to load, to be put off until the first request.
pub type Open = fn(&Url, &Settings) -> Result<Box<dyn Backend>, String>;

pub fn by_scheme(scheme: &str) -> Result<Open, String> {
    match scheme {
        "http" | "https" => Ok(turborepo::open),
        "actions+http" | "actions+https" => Ok(actions::open),
        "s3" | "gs" | "az" | "file" => Ok(bucket::open),
        other => Err(format!("`{other}://` is not one of s3://, gs://, az://, https://, actions+https:// and file://")),
    }
}
