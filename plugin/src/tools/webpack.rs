//! webpack.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["webpack"],
    caches: &["node_modules/.cache/terser-webpack-plugin"],
    // It trusts an installed package by its version.
    unchecked_caches: &["node_modules/.cache/webpack"],
    ..Tool::UNKNOWN
};
