//! Remote cache back ends and entry signatures. The interface blocks; async stays inside.
//!
//! A back end is a flat map from hashes to bytes, which need not list, append or overwrite. `layout` builds the rest.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod backend;
mod bucket;
mod client;
mod layout;
mod remote;
mod trust;
mod turborepo;
mod uploads;

pub use client::Settings;
pub use remote::Remote;
pub use trust::{PublicKey, SigningKey};
pub use uploads::Upload;
