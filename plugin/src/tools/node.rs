//! Node.js, and the conventions that its packages share.

use crate::Tool;

pub const TOOL: Tool = Tool {
    caches: &["~/.config/configstore"],
    opt_outs: &[("NO_UPDATE_NOTIFIER", "1")],
    temporary_caches: &["node-compile-cache", "v8-compile-cache"],
    ..Tool::UNKNOWN
};
