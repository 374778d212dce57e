//! Bun.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["bun", "bunx"],
    // Downloads, and transpiled files by a hash of their source.
    scratch: &["~/.bun/install/cache"],
    workspace_files: &["bun.lock", "bun.lockb"],
    install_folders: &[".bun"],
    ..Tool::UNKNOWN
};
