//! Vite.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &["node_modules/.vite", "node_modules/.vite-temp"], ..Tool::UNKNOWN };
