//! Prisma.

use crate::Tool;

pub const TOOL: Tool = Tool { opt_outs: &[("CHECKPOINT_DISABLE", "1")], ..Tool::UNKNOWN };
