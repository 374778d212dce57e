//! Go's compiler.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["go"],
    helpers: &["compile", "link", "asm", "cgo", "vet", "cover"],
    // Its key leaves out the C libraries that cgo imports.
    caches: &["~/.cache/go-build", "~/Library/Caches/go-build"],
    ..Tool::UNKNOWN
};
