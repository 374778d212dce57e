//! esbuild.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["esbuild"],
    resolver_names: &[
        "node_modules",
        "package.json",
        "tsconfig.json",
        "jsconfig.json",
        ".pnp.cjs",
        ".pnp.js",
        ".pnp.data.json",
    ],
    // It goes by the entry points, `imports`, `browser`, `type`, `sideEffects` and `tsconfig`.
    manifest_readers: &["esbuild"],
    ..Tool::UNKNOWN
};
