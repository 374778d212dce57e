//! SWC.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".swc"], ..Tool::UNKNOWN };
