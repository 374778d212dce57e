//! ccache.

use crate::Tool;

pub const TOOL: Tool = Tool { machine_state: &["~/.ccache"], ..Tool::UNKNOWN };
