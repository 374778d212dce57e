//! Astro.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["astro"],
    caches: &["node_modules/.astro", "~/.config/astro"],
    opt_outs: &[("ASTRO_TELEMETRY_DISABLED", "1")],
    ..Tool::UNKNOWN
};
