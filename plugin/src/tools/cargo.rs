//! Cargo.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["cargo"],
    caches: &[
        "~/.cargo/.package-cache",
        "~/.cargo/.package-cache-mutate",
        "~/.cargo/.global-cache",
        "~/.cargo/.global-cache-journal",
    ],
    ..Tool::UNKNOWN
};
