//! The one home of what differs between Linux, macOS and Windows, so that the crates above it need no `cfg`.
//!
//! `unix` and `windows` offer the same items. The comments in `unix` say what each is for, and those in `windows` say
//! what is different there.

#![deny(missing_docs)]

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod native;
pub mod shell;
mod stat;
mod types;

pub use native::{HAS_TRACER, descriptors, fs, pipes, process, programs, signals, stdio, terminal};
pub use stat::Stat;
pub use types::{Load, Size, Spent, Stdin, Subject};
