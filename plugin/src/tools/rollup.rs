//! Rollup, and its TypeScript plugins.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["rollup"],
    caches: &[".rollup.cache", "node_modules/.cache/rollup-plugin-typescript2"],
    // They go by `type`, the entry points and `sideEffects`.
    manifest_readers: &["rollup", "rolldown", "@rollup/plugin-node-resolve", "@rollup/plugin-commonjs"],
    ..Tool::UNKNOWN
};
