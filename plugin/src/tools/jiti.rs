//! jiti, which many tools bundle to load their config.

use crate::Tool;

pub const TOOL: Tool =
    Tool { caches: &["node_modules/.cache/jiti"], temporary_caches: &["node-jiti", "jiti"], ..Tool::UNKNOWN };
