//! tsdown, and unrun, which loads its config.

use crate::Tool;

/// unrun bundles the config afresh for each run.
pub const TOOL: Tool = Tool { names: &["tsdown", "unrun"], scratch: &["node_modules/.unrun"], ..Tool::UNKNOWN };
