//! Next.js.

use bstr::ByteSlice;

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["next"],
    // The dev server works in `.next/dev`, which a build neither reads nor removes.
    caches: &[
        ".next/cache",
        ".next/dev",
        ".next/diagnostics",
        ".next/lock",
        ".next/trace",
        ".next/trace-build",
        "~/.config/nextjs-nodejs",
    ],
    opt_outs: &[("NEXT_TELEMETRY_DISABLED", "1")],
    // Turbopack lists the folders from the workspace's root down.
    resolver_names: &["node_modules", "package.json", "tsconfig.json", "jsconfig.json"],
    is_relocatable: |path| path.contains_str(".next/required-server-files.js"),
    ..Tool::UNKNOWN
};
