//! Vitest.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["vitest"],
    caches: &["node_modules/.vitest", "node_modules/.vitest-cache", "~/.local/share/vitest"],
    workers: &["vitest", "tinypool"],
    globs_to_read: true,
    ..Tool::UNKNOWN
};
