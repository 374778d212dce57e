//! Yarn.

use crate::Tool;

pub const TOOL: Tool = Tool {
    // It checks its state against the lockfile.
    scratch: &[".yarn/install-state.gz", "~/.yarn/berry/telemetry.json"],
    temporary_scratch: &["yarn--"],
    is_wrappers_folder: |folder| folder.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"yarn--")),
    wrappers_variable: Some("BERRY_BIN_FOLDER"),
    workspace_files: &["yarn.lock"],
    opt_outs: &[("YARN_ENABLE_TELEMETRY", "0")],
    ..Tool::UNKNOWN
};
