//! Prisma.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["prisma"],
    // It notes there when it was first used, to choose when to offer a survey.
    scratch: &["~/.config/prisma-nodejs"],
    opt_outs: &[("CHECKPOINT_DISABLE", "1")],
    ..Tool::UNKNOWN
};
