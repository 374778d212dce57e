//! The operating system and its desktop.

use crate::Tool;

pub const TOOL: Tool = Tool {
    caches: &[".DS_Store"],
    machine_state: &[
        "~/.cache",
        "~/Library/Caches",
        "~/Library/Logs",
        "~/.local/state",
        "/etc/hosts",
        "/etc/resolv.conf",
        "/run/systemd/resolve",
    ],
    ..Tool::UNKNOWN
};
