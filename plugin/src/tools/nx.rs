//! Nx.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["nx"],
    // It replays a task by the inputs that were declared for it.
    unchecked_caches: &[".nx/cache", ".nx/workspace-data"],
    ..Tool::UNKNOWN
};
