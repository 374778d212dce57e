//! Yarn.

use crate::Tool;

pub const TOOL: Tool = Tool {
    // It checks its state against the lockfile.
    caches: &[".yarn/install-state.gz", "~/.yarn/berry/telemetry.json"],
    temporary_caches: &["yarn--"],
    workspace_files: &["yarn.lock"],
    opt_outs: &[("YARN_ENABLE_TELEMETRY", "0")],
    ..Tool::UNKNOWN
};
