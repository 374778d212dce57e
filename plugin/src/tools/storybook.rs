//! Storybook.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["storybook"],
    caches: &["node_modules/.cache/storybook"],
    opt_outs: &[("STORYBOOK_DISABLE_TELEMETRY", "1")],
    ..Tool::UNKNOWN
};
