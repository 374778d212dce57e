//! Wireit.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".wireit"], ..Tool::UNKNOWN };
