//! Parcel.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["parcel", "@parcel/core"],
    // It asks a file watcher what has changed, and reads only that.
    caches: &[".parcel-cache"],
    // It only ever adds to its output folder, where old bundles pile up.
    spares_outputs: true,
    ..Tool::UNKNOWN
};
