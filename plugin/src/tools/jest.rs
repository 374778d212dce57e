//! Jest.

use bstr::ByteSlice;

use crate::Tool;

pub const TOOL: Tool = Tool {
    temporary_caches: &["jest"],
    is_snapshot: |path| path.ends_with(b".snap") || path.contains_str("snapshots__/"),
    ..Tool::UNKNOWN
};
