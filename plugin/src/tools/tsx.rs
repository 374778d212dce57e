//! tsx.

use crate::Tool;

pub const TOOL: Tool = Tool { temporary_caches: &["tsx-"], ..Tool::UNKNOWN };
