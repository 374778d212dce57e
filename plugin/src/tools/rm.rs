//! `rm`, and the packages that stand in for it in scripts.

use crate::Tool;

pub const TOOL: Tool = Tool { names: &["rm", "rimraf", "premove"], removes_folders_whole: true, ..Tool::UNKNOWN };
