//! tsx.

use crate::Tool;

/// Its key is a hash of the source, the path, the options and the version of esbuild. It has no plugins.
pub const TOOL: Tool = Tool { names: &["tsx"], temporary_scratch: &["tsx-"], ..Tool::UNKNOWN };
