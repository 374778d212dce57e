//! Node.js, and the conventions that its packages share.

use crate::Tool;

pub const TOOL: Tool = Tool {
    caches: &["node_modules/.cache"],
    machine_state: &["~/.config/configstore"],
    temporary_caches: &["node-compile-cache", "v8-compile-cache"],
    opt_outs: &[("NO_UPDATE_NOTIFIER", "1")],
    ..Tool::UNKNOWN
};
