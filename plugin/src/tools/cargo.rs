//! Cargo.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["cargo"],
    // Locks, and a record of when each download was last used.
    scratch: &[
        "~/.cargo/.package-cache",
        "~/.cargo/.package-cache-mutate",
        "~/.cargo/.global-cache",
        "~/.cargo/.global-cache-journal",
    ],
    ..Tool::UNKNOWN
};
