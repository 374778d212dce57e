//! Vitest.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["vitest"],
    // A random token for its API.
    scratch: &["node_modules/.vitest", "~/.local/share/vitest", "~/Library/Application Support/vitest"],
    // The key of a transformed module has the names of the plugins, but not all their code or the files that they read.
    caches: &["node_modules/.vitest-cache", "node_modules/.experimental-vitest-cache"],
    workers: &["vitest", "tinypool"],
    globs_to_read: true,
    skips_documents: true,
    // It takes a project's name from its manifest, and leaves the rest to Vite. Coverage is of sources alone.
    manifest_readers: &["vitest", "vite-node", "@vitest/*"],
    // Both its own cache of modules and Vite's optimizer hash the lockfile, to start afresh when that changes.
    keys_cache_by_lockfile: true,
    ..Tool::UNKNOWN
};
