//! Rollup, and its TypeScript plugins.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["rollup"],
    caches: &[".rollup.cache", "node_modules/.cache/rollup-plugin-typescript2"],
    ..Tool::UNKNOWN
};
