//! Parcel.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["parcel", "@parcel/core"],
    // It asks a file watcher what has changed, and reads only that.
    caches: &[".parcel-cache"],
    ..Tool::UNKNOWN
};
