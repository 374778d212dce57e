//! Astro.

use crate::Tool;

pub const TOOL: Tool = Tool {
    caches: &["node_modules/.astro"],
    machine_state: &["~/.config/astro"],
    opt_outs: &[("ASTRO_TELEMETRY_DISABLED", "1")],
    ..Tool::UNKNOWN
};
