//! Expo and its bundler, Metro.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["expo", "metro"],
    opt_outs: &[("EXPO_NO_TELEMETRY", "1")],
    // Metro's key for a transformed file leaves out the code of Babel's plugins.
    temporary_caches: &["metro-"],
    ..Tool::UNKNOWN
};
