//! Stylelint.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["stylelint"],
    // It compares sizes and times.
    unchecked_caches: &[".stylelintcache"],
    ..Tool::UNKNOWN
};
