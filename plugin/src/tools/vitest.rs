//! Vitest.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["vitest"],
    // A random token for its API.
    scratch: &["node_modules/.vitest", "~/.local/share/vitest"],
    // The key of a transformed module has the names of the plugins, but not all their code or the files that they read.
    caches: &["node_modules/.vitest-cache", "node_modules/.experimental-vitest-cache"],
    workers: &["vitest", "tinypool"],
    globs_to_read: true,
    ..Tool::UNKNOWN
};
