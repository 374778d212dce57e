//! Bun.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["bun", "bunx"],
    caches: &["~/.bun/install/cache"],
    workspace_files: &["bun.lock", "bun.lockb"],
    install_folders: &[".bun"],
    ..Tool::UNKNOWN
};
