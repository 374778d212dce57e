//! The cache's logic. It starts no process, and knows nothing of a run.
//!
//! Each module uses only those before it: [`policy`], [`outputs`], [`observe`], [`fingerprint`], [`test_files`].

#![deny(missing_docs)]
#![forbid(unsafe_code)]

pub mod fingerprint;
pub mod observe;
pub mod outputs;
pub mod policy;
pub mod test_files;
