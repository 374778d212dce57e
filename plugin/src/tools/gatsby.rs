//! Gatsby.

use crate::Tool;

pub const TOOL: Tool = Tool { opt_outs: &[("GATSBY_TELEMETRY_DISABLED", "1")], ..Tool::UNKNOWN };
