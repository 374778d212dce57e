//! Babel.

use crate::Tool;

pub const TOOL: Tool = Tool { machine_state: &["~/.babel.json"], ..Tool::UNKNOWN };
