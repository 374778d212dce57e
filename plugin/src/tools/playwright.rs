//! Playwright.

use bstr::ByteSlice;

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["playwright", "@playwright/test"],
    is_snapshot: |path| path.contains_str("-snapshots/"),
    // Its key for a transformed file leaves out the code of Babel's plugins.
    temporary_caches: &["playwright-transform-cache"],
    ..Tool::UNKNOWN
};
