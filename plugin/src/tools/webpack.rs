//! webpack.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["webpack"],
    // It trusts an installed package by its version.
    caches: &["node_modules/.cache/webpack", "node_modules/.cache/terser-webpack-plugin"],
    ..Tool::UNKNOWN
};
