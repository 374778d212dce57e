//! Astro.

use crate::{Generated, Tool};

/// A build renders pages from this folder, and then removes it.
const WITNESS: &str = "/.prerender/";

pub const TOOL: Tool = Tool {
    names: &["astro"],
    // Telemetry and preferences.
    scratch: &["~/.config/astro"],
    // It keeps rendered Markdown by a hash of the text, whatever a remark plugin now makes of that.
    caches: &["node_modules/.astro"],
    opt_outs: &[("ASTRO_TELEMETRY_DISABLED", "1")],
    generated: &[
        Generated { name: "content-assets.mjs", witness: WITNESS },
        Generated { name: "content-modules.mjs", witness: WITNESS },
    ],
    ..Tool::UNKNOWN
};
