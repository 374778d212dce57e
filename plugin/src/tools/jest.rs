//! Jest.

use bstr::ByteSlice;

use super::node::is_module;
use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["jest", "jest-cli", "jest-haste-map"],
    // Its crawler leaves the walk to `find` where that is the usual one.
    helpers: &["find"],
    workers: &["jest-worker"],
    is_snapshot: |path| path.ends_with(b".snap") || path.contains_str("snapshots__/"),
    // Its key for a transformed file leaves out the code of Babel's plugins, and the files that they inline.
    temporary_caches: &["jest"],
    // Its map of the tree goes by the times of modules and snapshots, and drops all other files.
    only_crawls: |path| !is_module(path) && !path.ends_with(b".snap"),
    globs_to_read: true,
    skips_documents: true,
    // It goes by its own key, by `name` for its map of modules, and by the fields that resolve an import.
    manifest_readers: &["jest", "jest-cli", "jest-haste-map", "jest-environment-*", "babel-jest"],
    ..Tool::UNKNOWN
};
