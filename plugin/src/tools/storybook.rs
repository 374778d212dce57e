//! Storybook.

use crate::Tool;

pub const TOOL: Tool = Tool { opt_outs: &[("STORYBOOK_DISABLE_TELEMETRY", "1")], ..Tool::UNKNOWN };
