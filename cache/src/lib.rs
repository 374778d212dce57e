//! Pathsets, fingerprints and the content store. Starts no process.
//!
//! A [`Description`] gives a task's weak fingerprint, which names [`Pathset`]s in the [`Store`]. A [`View`] of
//! today's [`Files`] turns a pathset into a strong fingerprint, which names an [`Entry`].

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod aside;
mod checkout;
mod description;
mod digest;
mod entry;
mod files;
mod format;
mod index;
mod installed;
mod log;
mod needles;
mod packages;
mod path;
mod pathset;
#[cfg(test)]
mod released;
mod restore;
mod stat;
mod store;
mod trim;
mod view;

pub use aside::Aside;
pub use checkout::{Checkout, LastResult, TaskLock, TaskRecord};
pub use description::{Description, Evidence, Part};
pub use digest::{Digest, Hasher};
pub use entry::{Blob, Entry, Item, Output, Role};
pub use files::{Files, Listing, Validation};
pub use format::Stored;
pub use installed::installed_package;
pub use log::{LogReader, LogWriter, Stream};
pub use needles::Needles;
pub use path::{Roots, child, is_inside, is_within, os_path, parent, parents, relative_to};
pub use pathset::{Fact, Observation, Pathset, Probe};
pub use restore::{Restore, RestoreError};
pub use stat::{Kind, Stat};
pub use store::{Shelf, Store};
pub use trim::{Amount, Limits, Listed};
pub use view::{Mask, NoMask, SearchPath, View};
