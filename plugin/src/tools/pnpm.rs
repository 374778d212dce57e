//! pnpm.

use bstr::ByteSlice;

use crate::{Bookkeeping, Tool};

pub const TOOL: Tool = Tool {
    names: &["pnpm"],
    caches: &["~/.cache/pnpm", "~/.local/state/pnpm", "~/Library/Caches/pnpm"],
    bookkeeping: Some(Bookkeeping { is_file: is_install_state, meaning: without_times_and_paths }),
    ..Tool::UNKNOWN
};

/// The keys whose values differ between two installs of one lockfile.
const INCIDENTAL: [&str; 3] = ["prunedAt", "storeDir", "lastValidatedTimestamp"];

fn is_install_state(path: &[u8]) -> bool {
    path.ends_with(b"node_modules/.modules.yaml") || path.contains_str("node_modules/.pnpm-workspace-state")
}

/// The files are YAML or JSON with one key a line. pnpm lists hoisted packages in no fixed order.
fn without_times_and_paths(content: &[u8]) -> Option<Vec<u8>> {
    let key = |line: &[u8]| line.split_str(":").next().unwrap_or_default().trim_with(|it| it == '"').to_vec();
    let lines = content.lines().map(|line| line.trim().trim_end_with(|it| it == ','));
    let mut lines: Vec<&[u8]> = lines.filter(|line| !INCIDENTAL.iter().any(|it| it.as_bytes() == key(line))).collect();
    lines.sort_unstable();
    Some(bstr::join("\n", lines))
}
