//! Bun.

use crate::Tool;

pub const TOOL: Tool = Tool { machine_state: &["~/.bun/install/cache"], ..Tool::UNKNOWN };
