//! Babel.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["babel-loader", "@babel/register"],
    caches: &["node_modules/.cache/babel-loader"],
    // `@babel/register` compares times.
    unchecked_caches: &["node_modules/.cache/@babel", "~/.babel.json"],
    ..Tool::UNKNOWN
};
