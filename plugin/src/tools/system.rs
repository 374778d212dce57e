//! The operating system and its desktop.

use crate::Tool;

pub const TOOL: Tool = Tool {
    caches: &[
        ".DS_Store",
        "~/.cache/fontconfig",
        "~/.cache/mesa_shader_cache",
        "/etc/hosts",
        "/etc/resolv.conf",
        "/run/systemd/resolve",
    ],
    ..Tool::UNKNOWN
};
