//! Linux and macOS.

mod census;
pub mod descriptors;
mod family;
pub mod fs;
pub mod pipes;
pub mod process;
pub mod signals;
pub mod stdio;
pub mod terminal;
