//! What the names of modules and installed packages say.

use bstr::ByteSlice;
use rage_cache::Kind;
use rage_plugin::{TOOLS, node};

/// Whether a module resolver could pick a folder's entry without being given its whole name.
pub fn is_resolvable(name: &[u8], kind: Kind) -> bool {
    let is_sought = || TOOLS.iter().flat_map(|tool| tool.resolver_names).any(|sought| sought.as_bytes() == name);
    (kind != Kind::Dir && node::is_module(name)) || is_sought()
}

/// Whether a path is part of what is installed for one platform only.
pub fn is_platform_specific(path: &[u8]) -> bool {
    path.split_once_str("node_modules/").is_some_and(|(_, rest)| rest.split_str("/").any(node::is_platform_package))
}
