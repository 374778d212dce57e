//! Angular's CLI.

use crate::Tool;

pub const TOOL: Tool =
    Tool { caches: &[".angular/cache"], opt_outs: &[("NG_CLI_ANALYTICS", "false")], ..Tool::UNKNOWN };
