//! tsx.

use crate::Tool;

pub const TOOL: Tool = Tool { names: &["tsx"], temporary_caches: &["tsx-"], ..Tool::UNKNOWN };
