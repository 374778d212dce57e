//! What a result that is meant for unlike machines counts in place of their differences.

use bstr::BString;
use rage_cache::{Probe, child, is_inside, is_native_file, is_within, os_path};
use rage_plugin::node;
use rage_sandbox_user::{Change, Trace};

use super::observer::Observer;
use crate::outputs::TaskTree;

/// Whether the task asks for that, and made no native binary.
pub fn is_portable(tree: TaskTree, trace: &Trace) -> bool {
    let mut changed = trace.accesses.iter().filter(|access| access.change != Change::None);
    tree.policy.is_portable
        && !changed.any(|access| {
            let path = tree.files.roots.portable(&access.path);
            is_inside(&path) && tree.policy.cache(&path).is_none() && is_native_file(os_path(&access.path))
        })
}

/// The manifest of an installed package that holds this platform's binary. The package counts by that alone.
pub fn stand_in(observer: &Observer, package: &[u8]) -> Option<BString> {
    let roots = &observer.tree.files.roots;
    let manifest = observer.result.is_portable.then(|| child(package, b"package.json"))?;
    let mut loaded = observer
        .result
        .loaded
        .iter()
        .filter(|path| is_within(path, package) && (path.ends_with(b".node") || !node::is_module(path)));
    let has_binary = node::installs_a_binary(&std::fs::read(roots.absolute(&manifest)).ok()?)
        || loaded.any(|path| is_native_file(&roots.absolute(path)));
    has_binary.then_some(manifest)
}

pub fn finish_programs(observer: &mut Observer) {
    for program in &observer.trace.programs {
        if observer.counts_system() {
            observer.note_current(Probe::Program, program);
        }
        observer.result.loaded.extend(observer.tree.worktree.search_path.find(observer.tree.files, program.as_ref()));
    }
    if observer.result.is_portable && observer.tools.has_program("node") {
        observer.note_current(Probe::NodeVersion, b"node");
    } else if observer.tree.policy.is_portable && !observer.result.is_portable {
        observer.note_current(Probe::Platform, b"platform");
    }
}
