//! Next.js.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["next"],
    // The dev server works in `.next/dev`, which a build neither reads nor removes.
    caches: &[".next/cache", ".next/dev", "~/.config/nextjs-nodejs"],
    opt_outs: &[("NEXT_TELEMETRY_DISABLED", "1")],
    ..Tool::UNKNOWN
};
