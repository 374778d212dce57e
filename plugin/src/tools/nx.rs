//! Nx.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".nx/cache", ".nx/workspace-data"], ..Tool::UNKNOWN };
