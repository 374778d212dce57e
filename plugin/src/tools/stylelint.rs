//! Stylelint.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".stylelintcache"], ..Tool::UNKNOWN };
