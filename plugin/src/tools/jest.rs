//! Jest.

use bstr::ByteSlice;

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["jest", "jest-cli", "jest-haste-map"],
    is_snapshot: |path| path.ends_with(b".snap") || path.contains_str("snapshots__/"),
    temporary_caches: &["jest"],
    ..Tool::UNKNOWN
};
