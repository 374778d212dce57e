//! ESLint.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".eslintcache"], ..Tool::UNKNOWN };
