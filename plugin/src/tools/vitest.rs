//! Vitest.

use crate::Tool;

pub const TOOL: Tool =
    Tool { names: &["vitest"], caches: &["node_modules/.vitest", "~/.local/share/vitest"], ..Tool::UNKNOWN };
