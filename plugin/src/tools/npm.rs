//! npm.

use crate::Tool;

pub const TOOL: Tool = Tool {
    machine_state: &["~/.npm/_logs", "~/.npm/_cacache", "~/.npm/_update-notifier-last-checked"],
    opt_outs: &[("npm_config_update_notifier", "false")],
    ..Tool::UNKNOWN
};
