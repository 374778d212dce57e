//! pnpm.

use bstr::ByteSlice;

use crate::{Bookkeeping, Tool};

pub const TOOL: Tool = Tool {
    names: &["pnpm"],
    // What registries have answered, and when it last looked for an update.
    scratch: &["~/.cache/pnpm", "~/.local/state/pnpm", "~/Library/Caches/pnpm"],
    workspace_files: &["pnpm-lock.yaml", "pnpm-workspace.yaml"],
    install_folders: &[".pnpm"],
    without_own_part: without_own_module_folders,
    bookkeeping: Some(Bookkeeping { is_file: is_install_state, meaning: without_times_and_paths }),
    packs_one_package: true,
    ..Tool::UNKNOWN
};

/// The keys whose values differ between two installs of one lockfile. A hoisted package that a task loads shows in its trace.
#[rustfmt::skip]
const INCIDENTAL: [&str; 9] = [
    "prunedAt", "pendingBuilds", "ignoredBuilds", "storeDir", "lastValidatedTimestamp", "hoistedDependencies",
    "recordedAtNs", "mtimeNs", "ctimeNs",
];

/// The launchers in `node_modules/.bin` add folders to `NODE_PATH`, for rage as for each program that a task starts.
fn without_own_module_folders(name: &[u8], value: Vec<u8>) -> Option<Vec<u8>> {
    if name != b"NODE_PATH" {
        return Some(value);
    }
    let users: Vec<&[u8]> = value.split_str(":").filter(|it| !it.contains_str("node_modules/.pnpm/")).collect();
    (!users.is_empty()).then(|| users.join(&b':'))
}

fn is_install_state(path: &[u8]) -> bool {
    path.ends_with(b"node_modules/.modules.yaml") || path.contains_str("node_modules/.pnpm-workspace-state")
}

/// The files are YAML or JSON with one key a line, in no fixed order.
fn without_times_and_paths(content: &[u8]) -> Option<Vec<u8>> {
    let mut kept: Vec<&[u8]> = Vec::new();
    let mut skipped_indent = None;
    for line in content.lines() {
        let indent = line.len() - line.trim_start().len();
        if skipped_indent.is_some_and(|skipped| indent > skipped) {
            continue;
        }
        let line = line.trim().trim_end_with(|it| it == ',');
        let key = line.split_str(":").next().unwrap_or_default().trim_with(|it| it == '"');
        skipped_indent = INCIDENTAL.iter().any(|it| it.as_bytes() == key).then_some(indent);
        // A list that is left out has a line of its own for its end, unless it is empty.
        if skipped_indent.is_none() && !matches!(line, b"]" | b"}") {
            kept.push(line);
        }
    }
    kept.sort_unstable();
    Some(bstr::join("\n", kept))
}

#[cfg(test)]
mod tests {
    #[test]
    fn builds_that_are_pending_do_not_count() {
        let meaning =
            |list: &str| super::without_times_and_paths(format!("{{\n  \"pendingBuilds\": {list},\n}}").as_bytes());
        assert_eq!(meaning("[]"), meaning("[\n    \"esbuild@0.27.7\"\n  ]"));
    }

    #[test]
    fn which_package_was_hoisted_does_not_count() {
        let meaning = |hoisted: &str, linker: &str| {
            let text = format!("hoistedDependencies:\n  {hoisted}:\n    a: private\nnodeLinker: {linker}\n");
            super::without_times_and_paths(text.as_bytes())
        };
        assert_eq!(meaning("a@1", "isolated"), meaning("a@2", "isolated"));
        assert_ne!(meaning("a@1", "isolated"), meaning("a@1", "hoisted"));
    }
}
