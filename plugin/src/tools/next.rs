//! Next.js.

use bstr::ByteSlice;

use crate::{Emptying, Generated, Tool};

pub const TOOL: Tool = Tool {
    names: &["next"],
    // The dev server works in `.next/dev`, which a build neither reads nor removes. The others are logs and a lock.
    scratch: &[
        ".next/dev",
        ".next/diagnostics",
        ".next/lock",
        ".next/trace",
        ".next/trace-build",
        "~/.config/nextjs-nodejs",
        "~/Library/Preferences/nextjs-nodejs",
    ],
    // Turbopack does not run a PostCSS plugin again for a file that the plugin read, and webpack trusts an installed
    // package by its version.
    caches: &[".next/cache"],
    opt_outs: &[("NEXT_TELEMETRY_DISABLED", "1")],
    // Turbopack lists the folders from the workspace's root down.
    resolver_names: &["node_modules", "package.json", "tsconfig.json", "jsconfig.json"],
    // `findGitBoundary` in `lib/find-root.js` keeps the search for the root from leaving a worktree.
    looks_for_worktree: true,
    emptying: Some(Emptying { marker: "/.next/BUILD_ID", config: "next.config.", switch: "cleanDistDir" }),
    generated: &[Generated { name: "next-env.d.ts", witness: "/.next/export-detail.json" }],
    is_relocatable: |path| path.contains_str(".next/required-server-files.js"),
    ..Tool::UNKNOWN
};
