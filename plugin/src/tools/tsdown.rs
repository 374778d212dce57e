//! tsdown, and unrun, which loads its config.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["tsdown", "unrun"],
    // unrun bundles the config afresh for each run.
    scratch: &["node_modules/.unrun"],
    // It goes by its own key, `name`, `type`, `engines`, `exports` and the names of dependencies.
    manifest_readers: &["tsdown"],
    // It has package-manager-detector bundled in.
    looks_for_lockfile: true,
    ..Tool::UNKNOWN
};
