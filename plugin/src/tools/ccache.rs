//! ccache.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["ccache"],
    // Its direct mode does not notice a new header that would have been found before one that it knows.
    caches: &["~/.ccache", "~/.cache/ccache"],
    ..Tool::UNKNOWN
};
