//! Chromium and Chrome.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["chromium", "chromium-browser", "chrome", "google-chrome", "chrome-headless-shell", "headless_shell"],
    // It writes these even with a profile of its own.
    scratch: &[
        "~/.config/chromium/Crash Reports",
        "~/.config/google-chrome/Crash Reports",
        "~/.config/google-chrome-for-testing/Crash Reports",
        "~/.cache/dconf",
    ],
    ..Tool::UNKNOWN
};
