//! Wireit.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["wireit"],
    // It replays a script by the files that were declared for it.
    caches: &[".wireit"],
    ..Tool::UNKNOWN
};
