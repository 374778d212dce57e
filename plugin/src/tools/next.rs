//! Next.js.

use crate::Tool;

pub const TOOL: Tool = Tool {
    caches: &[".next/cache"],
    machine_state: &["~/.config/nextjs-nodejs"],
    opt_outs: &[("NEXT_TELEMETRY_DISABLED", "1")],
    ..Tool::UNKNOWN
};
