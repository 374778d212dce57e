//! Angular's CLI.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["@angular/cli", "@angular/build"],
    caches: &[".angular/cache"],
    opt_outs: &[("NG_CLI_ANALYTICS", "false")],
    ..Tool::UNKNOWN
};
