//! jiti, which many tools bundle to load their config.

use crate::Tool;

/// Each entry ends in a hash of its source, which jiti reads and compares every time.
pub const TOOL: Tool =
    Tool { scratch: &["node_modules/.cache/jiti"], temporary_scratch: &["node-jiti", "jiti"], ..Tool::UNKNOWN };
