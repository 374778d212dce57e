//! Python, with pytest, mypy and Ruff.

use bstr::ByteSlice;
use rage_model::is_inside;

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["python*", "pypy*", "ruff"],
    // Bytecode is trusted while its source has the same size and the same time, to the second.
    caches: &["__pycache__", ".pytest_cache", ".mypy_cache", ".ruff_cache"],
    // Nobody edits an installed module twice in a second, and Python's look at the source counts as a read.
    is_scratch: |path| path.ends_with(b".pyc") && (!is_inside(path) || path.contains_str("/site-packages/")),
    runs_from_cache: |path| path.ends_with(b".py"),
    ..Tool::UNKNOWN
};
