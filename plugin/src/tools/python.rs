//! Python, with pytest, mypy and Ruff.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["python*", "pypy*", "ruff"],
    // Python looks at each source before it uses its bytecode, and that look counts as a read.
    caches: &["__pycache__", ".pytest_cache"],
    runs_from_cache: |path| path.ends_with(b".py"),
    unchecked_caches: &[".mypy_cache", ".ruff_cache"],
    ..Tool::UNKNOWN
};
