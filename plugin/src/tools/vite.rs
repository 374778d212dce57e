//! Vite.

use bstr::ByteSlice;

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["vite"],
    // It bundles its config afresh for each run.
    scratch: &["node_modules/.vite-temp"],
    // It keeps bundled dependencies until the lockfile or the config changes, even if a linked package has changed.
    caches: &["node_modules/.vite"],
    // Vitest notes there how long each test file took, to choose their order.
    is_scratch: |path| path.contains_str("/.vite/vitest/") && path.ends_with(b"/results.json"),
    // It empties its output folder with a recursive `rmSync` of each entry.
    removes_folders_whole: true,
    // It goes by `name`, `type`, `workspaces`, the entry points, `sideEffects` and the names of dependencies. The plugins
    // look for configs of their own, for the root of a package, or for their framework in `exports`, `svelte` and the
    // names of dependencies.
    manifest_readers: &[
        "vite",
        "@preact/preset-vite",
        "@sveltejs/vite-plugin-svelte",
        "@vitejs/plugin-react*",
        "@vitejs/plugin-vue*",
        "vite-plugin-solid",
        "vite-tsconfig-paths",
    ],
    ..Tool::UNKNOWN
};
