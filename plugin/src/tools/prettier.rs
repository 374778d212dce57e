//! Prettier.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["prettier"],
    // Its key leaves out the code of plugins.
    caches: &["node_modules/.cache/prettier"],
    globs_to_read: true,
    ..Tool::UNKNOWN
};
