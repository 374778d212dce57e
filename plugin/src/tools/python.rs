//! Python, with pytest, mypy and Ruff.

use crate::Tool;

pub const TOOL: Tool =
    Tool { caches: &["__pycache__", ".pytest_cache", ".mypy_cache", ".ruff_cache"], ..Tool::UNKNOWN };
