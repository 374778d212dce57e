//! Runs the tasks that miss on a Ray cluster. Ray schedules and retries them; the remote cache carries the files.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod executor;
mod ledger;
mod protocol;
mod ray;
mod transfer;
mod worker;

pub use executor::Cluster;
pub use worker::work;
