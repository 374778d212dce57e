//! Stylelint.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["stylelint"],
    // It compares sizes and times.
    caches: &[".stylelintcache"],
    ..Tool::UNKNOWN
};
