//! Wrangler.

use crate::Tool;

pub const TOOL: Tool = Tool { opt_outs: &[("WRANGLER_SEND_METRICS", "false")], ..Tool::UNKNOWN };
