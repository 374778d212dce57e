//! Parcel.

use crate::Tool;

pub const TOOL: Tool = Tool { caches: &[".parcel-cache"], ..Tool::UNKNOWN };
