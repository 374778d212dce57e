//! Turborepo.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["turbo"],
    caches: &["~/.config/turborepo"],
    // It replays a task by the inputs that were declared for it.
    unchecked_caches: &[".turbo", "node_modules/.cache/turbo"],
    ..Tool::UNKNOWN
};
