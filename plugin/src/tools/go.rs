//! Go's compiler.

use crate::Tool;

pub const TOOL: Tool =
    Tool { names: &["go"], caches: &["~/.cache/go-build", "~/Library/Caches/go-build"], ..Tool::UNKNOWN };
