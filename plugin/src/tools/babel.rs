//! Babel.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["babel-loader", "@babel/register"],
    // The loader's key has the source and the options, but not the code of plugins. `@babel/register` compares times.
    caches: &["node_modules/.cache/babel-loader", "node_modules/.cache/@babel", "~/.babel.json"],
    // They go by `babel`, `browserslist` and `type`.
    manifest_readers: &["@babel/core", "@babel/preset-*"],
    ..Tool::UNKNOWN
};
