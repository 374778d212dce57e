//! Go's compiler.

use crate::Tool;

pub const TOOL: Tool = Tool {
    names: &["go"],
    helpers: &["compile", "link", "asm", "cgo", "vet", "cover"],
    caches: &["~/.cache/go-build", "~/Library/Caches/go-build"],
    ..Tool::UNKNOWN
};
