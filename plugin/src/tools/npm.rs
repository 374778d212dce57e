//! npm.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["npm", "npx", "pnpm", "corepack"],
    caches: &["~/.npm/_logs", "~/.npm/_cacache", "~/.npm/_update-notifier-last-checked"],
    install_folders: &[".bin"],
    opt_outs: &[("npm_config_update_notifier", "false")],
    ..Tool::UNKNOWN
};
