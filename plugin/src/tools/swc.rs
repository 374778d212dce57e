//! SWC.

use crate::Tool;

/// It keeps compiled plugins there, by a hash of their bytes.
pub const TOOL: Tool = Tool { names: &["@swc/core", "next"], scratch: &[".swc"], ..Tool::UNKNOWN };
