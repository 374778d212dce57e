//! tsup.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["tsup"],
    // With `experimentalDts` it rolls up the declarations that it has put here.
    caches: &[".tsup/declaration"],
    // It goes by its own key and `type`, and leaves out of a bundle what the lists of dependencies name.
    manifest_readers: &["tsup"],
    ..Tool::UNKNOWN
};
