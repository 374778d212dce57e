//! Rspack.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["@rspack/core"],
    // It does not notice a change to a file that a loader read without saying so.
    caches: &["node_modules/.cache/rspack"],
    ..Tool::UNKNOWN
};
