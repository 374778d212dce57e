//! What the text of a shell script proves about it. This is the one place where rage parses shell syntax.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod builtins;
mod command;
mod plain;
mod script;
mod word;

pub use command::Command;
pub use plain::is_plain;
pub use script::Script;
pub use word::{Expansion, Word};
