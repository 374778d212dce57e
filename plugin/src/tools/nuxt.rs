//! Nuxt.

use crate::Tool;

pub const TOOL: Tool = Tool { opt_outs: &[("NUXT_TELEMETRY_DISABLED", "1")], ..Tool::UNKNOWN };
