//! The install, as a task that comes before all others. The package manager does the downloading.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod builds;
mod ensure;
mod installer;
mod launchers;
mod lifecycle;
mod shortfall;
mod tree;

pub use ensure::ensure_installed;
pub use launchers::Launcher;
