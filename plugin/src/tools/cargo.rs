//! Cargo.

use crate::Tool;

pub const TOOL: Tool = Tool {
    machine_state: &[
        "~/.cargo/.package-cache",
        "~/.cargo/.package-cache-mutate",
        "~/.cargo/.global-cache",
        "~/.cargo/.global-cache-journal",
    ],
    ..Tool::UNKNOWN
};
