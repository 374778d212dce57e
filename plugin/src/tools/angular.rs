//! Angular's CLI.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["@angular/cli", "@angular/build"],
    // It holds what Babel, Sass and the compiler made, under keys that leave out the code of plugins.
    caches: &[".angular/cache"],
    opt_outs: &[("NG_CLI_ANALYTICS", "false")],
    ..Tool::UNKNOWN
};
