//! Pathsets, fingerprints and the content store. Starts no process.
//!
//! A [`Description`] gives a task's weak fingerprint, which names [`Pathset`]s in the [`Store`]. A [`View`] of
//! today's [`Files`] turns a pathset into a strong fingerprint, which names an [`Entry`].

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod checkout;
mod description;
mod entry;
mod files;
mod format;
mod index;
mod installed;
mod ledger;
mod log;
mod needles;
mod order;
mod packages;
mod pathset;
mod read;
#[cfg(test)]
mod released;
mod scratch;
mod shelved;
mod sieve;
mod stat;
mod states;
mod store;
mod trim;
mod view;

pub use checkout::{Checkout, LastResult, TaskLock, TaskRecord};
pub use description::{Description, Evidence, Part, Particulars};
pub use entry::{Blob, Entry, Item, Output, Usage};
pub use files::{Files, Listing};
pub use format::{Stored, creating, read as read_record, with_empty_fields};
pub use index::{add_candidate, candidates, newest_result, note_use};
pub use installed::Extent;
pub use log::{LogReader, LogWriter, Stream};
pub use needles::{Needles, Scanner};
pub use order::{LearnedEdge, LearnedEdges, Overlap};
pub use packages::{get_package, put_package};
pub use pathset::Pathset;
pub use rage_model::{
    Digest, Fact, Hasher, Kind, Manner, Observation, Probe, Role, Roots, child, file_name, installed_package,
    is_inside, is_plain, is_tools_own, is_within, os_path, parent, parents, relative_to,
};
pub use rage_system::Stat;
pub use read::{is_archive_file, is_native, is_native_file, open_regular};
pub use sieve::Sieve;
pub use stat::Validation;
pub use store::{Shelf, Store};
pub use trim::{Amount, Limits, Listed, Trimmed};
pub use view::{Context, Mask, NoMask, SearchPath, View};
