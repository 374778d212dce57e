//! Jest.

use bstr::ByteSlice;

use super::node::is_module;
use crate::{Tool, manifests};

pub const TOOL: Tool = Tool {
    names: &["jest", "jest-cli", "jest-haste-map"],
    // Its crawler leaves the walk to `find` where that is the usual one.
    helpers: &["find"],
    workers: &["jest-worker"],
    is_snapshot: |path| path.ends_with(b".snap") || path.contains_str("snapshots__/"),
    // Its key for a transformed file leaves out the code of Babel's plugins, and the files that they inline.
    temporary_caches: &["jest"],
    only_crawls: |path| !is_mapped(path),
    globs_to_read: true,
    skips_documents: true,
    // It goes by its own key, by `name` for its map of modules, and by the fields that resolve an import.
    manifest_readers: &["jest", "jest-cli", "jest-haste-map", "jest-environment-*", "babel-jest"],
    ..Tool::UNKNOWN
};

/// Whether Jest's map of the tree keeps something of a file's content for as long as the file's times stay the same.
///
/// Of JSON files it opens only manifests. A test that imports any other reads that file afresh.
fn is_mapped(path: &[u8]) -> bool {
    match path.ends_with(b".json") {
        true => path.rsplit_str("/").next() == Some(manifests::FILE.as_bytes()),
        false => is_module(path) || path.ends_with(b".snap"),
    }
}
