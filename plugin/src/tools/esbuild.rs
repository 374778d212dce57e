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
    ..Tool::UNKNOWN
};
