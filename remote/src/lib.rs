//! Remote cache back ends and entry signatures. The interface blocks; async stays inside.
//!
//! A back end is a flat map from hashes to bytes, which need not list, append or overwrite. `layout` builds the rest.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod backend;
mod check;
mod client;
mod downloads;
mod index;
mod layout;
mod memo;
mod pack;
mod remote;
mod retry;
mod services;
mod settings;
mod slots;
mod trust;
mod uploads;

pub use check::Finding;
pub use remote::{BadSettings, Candidate, Remote, Traffic};
pub use settings::Settings;
pub use trust::{PublicKey, SigningKey};
pub use uploads::Upload;
