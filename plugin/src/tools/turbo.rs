//! Turborepo.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["turbo"],
    scratch: &["~/.config/turborepo"],
    // It replays a task by the inputs that were declared for it.
    caches: &[".turbo", "node_modules/.cache/turbo"],
    opt_outs: &[("TURBO_TELEMETRY_DISABLED", "1"), ("TURBO_NO_UPDATE_NOTIFIER", "1")],
    ..Tool::UNKNOWN
};
