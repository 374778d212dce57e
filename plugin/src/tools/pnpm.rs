//! pnpm.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["pnpm"],
    caches: &["~/.cache/pnpm", "~/.local/state/pnpm", "~/Library/Caches/pnpm"],
    ..Tool::UNKNOWN
};
