//! Vite.

use crate::Tool;

pub const TOOL: Tool =
    Tool { names: &["vite"], caches: &["node_modules/.vite", "node_modules/.vite-temp"], ..Tool::UNKNOWN };
