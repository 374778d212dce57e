//! Vitest.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &["node_modules/.vitest"], ..Tool::UNKNOWN };
