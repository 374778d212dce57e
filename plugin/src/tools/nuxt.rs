//! Nuxt.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["nuxt", "nuxi", "@nuxt/cli"],
    // V8's compiled code, and a random id that only the dev server gives to a browser.
    scratch: &["node_modules/.cache/nuxt/compile-cache", "node_modules/.cache/nuxt/chrome-workspace.json"],
    opt_outs: &[("NUXT_TELEMETRY_DISABLED", "1")],
    ..Tool::UNKNOWN
};
