//! jiti.

use crate::Tool;

pub const TOOL: Tool = Tool { temporary_caches: &["node-jiti", "jiti"], ..Tool::UNKNOWN };
