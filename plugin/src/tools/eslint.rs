//! ESLint.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["eslint"],
    // An entry covers the linted file, but not the files that its types come from.
    caches: &[".eslintcache"],
    globs_to_read: true,
    ..Tool::UNKNOWN
};
