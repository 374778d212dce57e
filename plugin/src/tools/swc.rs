//! SWC.

use crate::Tool;

pub const TOOL: Tool = Tool { names: &["@swc/core", "next"], caches: &[".swc"], ..Tool::UNKNOWN };
