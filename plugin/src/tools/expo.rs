//! Expo and its bundler, Metro.

use crate::Tool;

pub const TOOL: Tool = Tool { temporary_caches: &["metro-"], opt_outs: &[("EXPO_NO_TELEMETRY", "1")], ..Tool::UNKNOWN };
