//! Remote cache back ends and entry signatures. The interface blocks; async stays inside.
//!
//! A back end is a flat map from hashes to bytes, which need not list, append or overwrite. `layout` builds the rest.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod backend;
mod candidate;
mod catalog;
mod check;
mod client;
mod connection;
mod downloads;
mod gallop;
mod layout;
mod listing;
mod memo;
mod older;
mod pack;
mod remote;
mod retry;
mod services;
mod settings;
mod signposts;
mod trust;
mod uploads;

pub use candidate::Candidate;
pub use check::Finding;
pub use remote::{BadSettings, Remote, Traffic};
pub use settings::{IsTrunk, Settings};
pub use trust::{PublicKey, SigningKey};
pub use uploads::Upload;
