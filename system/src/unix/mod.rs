//! Linux and macOS.

mod census;
pub mod descriptors;
mod family;
pub mod fs;
pub mod pipes;
pub mod process;
pub mod programs;
pub mod signals;
pub mod stdio;
pub mod terminal;

/// Whether rage has a tracer for this system. Without one it caches nothing.
pub const HAS_TRACER: bool = true;
