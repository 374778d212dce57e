//! ESLint.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["eslint"],
    // An entry covers the linted file, but not the files that its types come from.
    unchecked_caches: &[".eslintcache"],
    globs_to_read: true,
    ..Tool::UNKNOWN
};
