//! Decides what a traced run depends on, what it made, and where its result holds.
//!
//! The engine takes a [`Survey`] of the files once the run is over, and [`judge`] turns that into a [`Verdict`]. This
//! crate has no `std`, so it cannot reach the disk, git or the environment. Its cases are text files in `tests/cases`.
//!
//! Each answer in a verdict describes the tree as the task found it. The survey is taken after the task, so whatever was
//! read must be shown not to have changed since the start, and whatever the task changed must have been known before.

#![no_std]
#![deny(missing_docs)]
#![forbid(unsafe_code)]

extern crate alloc;

mod abis;
mod base;
mod changes;
mod exemptions;
mod launchers;
mod leftovers;
mod listing;
mod manifests;
mod naming;
mod outside;
mod packing;
mod provenance;
mod reads;
mod reruns;
mod resumption;
mod ruling;
mod run;
mod shares;
mod state;
mod steps;
mod survey;
mod test_files;
mod test_survey;
mod tools;
mod verdict;
mod walk;
mod worktrees;

pub use base::Base;
pub use provenance::{Provenance, is_unrelated_product, provenance};
pub use resumption::is_compiled;
pub use shares::{Asker, Shares, Tangle};
pub use survey::{Abi, Access, Claim, Details, Marks, Own, PathInfo, Process, Survey, Task, Upstream};
pub use test_files::is_runners_state;
pub use test_survey::{RanFile, SkippedFiles, Tests};
pub use verdict::{Answer, Notes, Output, SeparateStep, Verdict};
pub use walk::judge;

/// The version of the rules, which is part of every weak fingerprint.
///
/// Raise it whenever a change here or in a tool's file mends a rule under which a wrong result could be stored.
pub const RULES_VERSION: u32 = 5;
