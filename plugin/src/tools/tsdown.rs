//! tsdown, and unrun, which loads its config.

use crate::Tool;

pub const TOOL: Tool = Tool { names: &["tsdown", "unrun"], caches: &["node_modules/.unrun"], ..Tool::UNKNOWN };
