//! Yarn.

use crate::Tool;

pub const TOOL: Tool = Tool { machine_state: &["~/.yarn/berry/telemetry.json"], ..Tool::UNKNOWN };
