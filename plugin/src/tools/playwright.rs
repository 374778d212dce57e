//! Playwright.

use bstr::ByteSlice;

use crate::Tool;

pub const TOOL: Tool = Tool { is_snapshot: |path| path.contains_str("-snapshots/"), ..Tool::UNKNOWN };
