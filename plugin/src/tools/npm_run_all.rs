//! npm-run-all, whose programs are also called `run-s` and `run-p`.

use crate::Tool;

const NAMES: &[&str] = &["npm-run-all", "npm-run-all2"];

pub const TOOL: Tool = Tool {
    names: NAMES,
    // It matches its patterns against `scripts`, and starts the package manager for each. It only prints `version`.
    manifest_readers: NAMES,
    runs_scripts: true,
    ..Tool::UNKNOWN
};
