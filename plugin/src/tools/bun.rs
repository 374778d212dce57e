//! Bun.

use crate::Tool;

pub const TOOL: Tool = Tool { names: &["bun", "bunx"], caches: &["~/.bun/install/cache"], ..Tool::UNKNOWN };
