//! npm.

use crate::Tool;

/// What rage knows about it.
pub const TOOL: Tool = Tool {
    names: &["npm", "npx", "pnpm", "corepack"],
    // Logs, and downloads by their hash.
    scratch: &["~/.npm/_logs", "~/.npm/_cacache", "~/.npm/_update-notifier-last-checked"],
    movable_folders: &[("~/.npm/", "npm_config_cache"), ("~/.npm/", "NPM_CONFIG_CACHE")],
    install_folders: &[".bin"],
    opt_outs: &[("npm_config_update_notifier", "false")],
    runs_scripts: true,
    ..Tool::UNKNOWN
};

/// The variable in which npm, and every other package manager, tells a script what started it.
pub const USER_AGENT: &str = "npm_config_user_agent";

/// Whether a folder of `PATH` is one that a package manager puts before the user's.
pub fn is_added_to_path(folder: &std::path::Path) -> bool {
    folder.is_absolute() && (folder.ends_with("node_modules/.bin") || folder.ends_with("node-gyp-bin"))
}
