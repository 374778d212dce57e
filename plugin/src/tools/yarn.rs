//! Yarn.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &["~/.yarn/berry/telemetry.json"], ..Tool::UNKNOWN };
