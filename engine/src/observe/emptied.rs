//! Output folders that a known tool empties without removing them.

use bstr::{BString, ByteSlice};
use rage_cache::{child, file_name, is_inside, os_path, parent};
use rage_sandbox_user::{Change, Trace, Uses};

use super::toolset::Toolset;
use crate::outputs::TaskTree;

/// The ignored folders that the run emptied, or would have had anything been in them.
pub fn emptied_folders(tree: TaskTree, trace: &Trace, tools: &Toolset) -> Vec<BString> {
    let mut folders = Vec::new();
    for emptying in tools.known.iter().filter_map(|tool| tool.emptying) {
        let is_turned_off = trace.accesses.iter().any(|access| {
            access.uses.contains(Uses::READ)
                && file_name(&access.path).starts_with_str(emptying.config)
                && std::fs::read(os_path(&access.path)).is_ok_and(|text| text.contains_str(emptying.switch))
        });
        let replaced = || trace.accesses.iter().filter(|access| access.change == Change::Replaced);
        for marker in replaced().filter(|access| !is_turned_off && access.path.ends_with_str(emptying.marker)) {
            let absolute = parent(&marker.path).unwrap_or_default();
            let folder = tree.files.roots.portable(absolute);
            let is_new = |name: &BString| {
                let entry = child(absolute, name);
                tree.policy.ignores(&child(&folder, name)) || replaced().any(|access| access.path == entry)
            };
            if is_inside(&folder)
                && tree.worktree.is_git_ignored(&folder, true) == Some(true)
                && tree.files.listing(&folder).is_some_and(|entries| entries.iter().all(|(name, _)| is_new(name)))
            {
                folders.push(folder);
            }
        }
    }
    folders
}
