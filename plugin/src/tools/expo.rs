//! Expo and its bundler, Metro.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["expo", "metro"],
    opt_outs: &[("EXPO_NO_TELEMETRY", "1")],
    temporary_caches: &["metro-"],
    ..Tool::UNKNOWN
};
