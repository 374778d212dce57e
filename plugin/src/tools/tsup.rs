//! tsup.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["tsup"],
    // With `experimentalDts` it rolls up the declarations that it has put here.
    caches: &[".tsup/declaration"],
    ..Tool::UNKNOWN
};
