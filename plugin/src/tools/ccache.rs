//! ccache.

use crate::Tool;

pub const TOOL: Tool = Tool { names: &["ccache"], caches: &["~/.ccache", "~/.cache/ccache"], ..Tool::UNKNOWN };
