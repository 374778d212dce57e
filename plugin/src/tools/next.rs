//! Next.js.

use bstr::ByteSlice;

use crate::{Emptying, Generated, Tool};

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
    emptying: Some(Emptying { marker: "/.next/BUILD_ID", config: "next.config.", switch: "cleanDistDir" }),
    generated: &[Generated { name: "next-env.d.ts", witness: "/.next/export-detail.json" }],
    is_relocatable: |path| path.contains_str(".next/required-server-files.js"),
    ..Tool::UNKNOWN
};
