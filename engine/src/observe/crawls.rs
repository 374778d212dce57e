//! Build products that a tool's glob went through and had no use for.

use bstr::ByteSlice;
use rage_cache::{is_inside, is_within};
use rage_sandbox_user::{Access, Change, Found, Trace, Uses};

use super::toolset::Toolset;
use crate::outputs::TaskTree;

/// The trace without the accesses in such folders, which then count as passed over. `None` if there are none.
///
/// A test runner searches `dist` for tests and finds none. That must not tie its result to a build that it does not need.
pub fn without_crawled_products(tree: TaskTree, trace: &Trace, tools: &Toolset) -> Option<Trace> {
    if !tools.known.iter().any(|tool| tool.globs_to_read) {
        return None;
    }
    let is_only_crawled = |access: &Access| {
        let is_passed = match access.found {
            Found::Dir => true,
            Found::File => !access.uses.contains(Uses::READ) && tools.only_crawl(&access.path),
            _ => false,
        };
        is_passed && access.change == Change::None && !access.uses.contains(Uses::MAKE)
    };
    let mut kept: Vec<&Access> = Vec::new();
    let mut rest = trace.accesses.as_slice();
    while let Some(first) = rest.first() {
        let is_candidate = first.uses.contains(Uses::LIST) && is_unneeded_product(tree, trace, first);
        let inside = || rest.iter().take_while(|access| is_within(&access.path, &first.path));
        if is_candidate && inside().all(is_only_crawled) {
            rest = &rest[inside().count()..];
        } else {
            kept.push(first);
            rest = &rest[1..];
        }
    }
    (kept.len() < trace.accesses.len()).then(|| Trace {
        accesses: kept.into_iter().cloned().collect(),
        processes: trace.processes.clone(),
        user_lists: trace.user_lists.clone(),
        programs: trace.programs.clone(),
        peers: trace.peers.clone(),
        gap: trace.gap.clone(),
    })
}

/// Whether a folder is empty, or an outermost build product that the task does not wait for, and it came upon that in a listing.
fn is_unneeded_product(tree: TaskTree, trace: &Trace, folder: &Access) -> bool {
    let path = tree.files.roots.portable(&folder.path);
    if !is_inside(&path) || path.contains_str("node_modules") || tree.policy.ignores(&path) {
        return false;
    }
    let is_ignored = |path: &[u8]| tree.worktree.is_git_ignored(path, true) == Some(true);
    let is_product = if tree.files.is_empty_folder(&path) && !folder.entries_changed {
        true
    } else if tree.other_makers(path.as_ref()).is_empty() {
        is_ignored(&path)
    } else {
        tree.is_unrelated_output(path.as_ref(), true)
    };
    let is_parent_listed = || {
        let parent = rage_cache::parent(&folder.path).unwrap_or_default();
        trace.accesses.iter().any(|access| access.path == parent && access.uses.contains(Uses::LIST))
    };
    is_product && !rage_cache::parent(&path).is_some_and(|parent| is_ignored(parent)) && is_parent_listed()
}
