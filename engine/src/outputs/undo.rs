//! Takes back what a run has made, so that the task can start again as it first did.

use bstr::BString;
use rage_cache::Kind;
use rage_model::OrLog;

use super::TaskTree;

/// Removes those of the paths that are still as the task made them. A folder stays while anything else is in it.
pub fn remove_created(tree: TaskTree, created: &[BString]) {
    tree.files.forget_all();
    for path in created.iter().rev().filter(|path| tree.is_as_made(path.as_ref())) {
        let absolute = tree.files.roots.absolute(path);
        let is_folder = tree.files.stat(path).kind == Kind::Dir;
        if is_folder { std::fs::remove_dir(absolute) } else { std::fs::remove_file(absolute) }
            .or_log("remove an output");
        tree.files.forget(path);
    }
}
