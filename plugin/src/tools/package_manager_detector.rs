//! package-manager-detector, by which publint, tsdown and others learn which package manager a project uses.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["package-manager-detector"],
    // Of each lockfile's `stat` it uses only `isFile()`.
    looks_for_lockfile: true,
    ..Tool::UNKNOWN
};
