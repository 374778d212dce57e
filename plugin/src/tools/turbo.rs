//! Turborepo.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".turbo"], machine_state: &["~/.config/turborepo"], ..Tool::UNKNOWN };
