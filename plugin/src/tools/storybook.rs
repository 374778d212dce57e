//! Storybook.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["storybook"],
    // It notes there when it was first used, and what its onboarding has shown.
    scratch: &["~/.storybook"],
    caches: &["node_modules/.cache/storybook"],
    opt_outs: &[("STORYBOOK_DISABLE_TELEMETRY", "1")],
    ..Tool::UNKNOWN
};
