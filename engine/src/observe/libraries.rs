//! The variables that libraries read on behalf of the workspace's own code.

use bstr::BString;
use rage_cache::Files;
use rage_plugin::libraries::{LIBRARIES, Library, Reads, may_import};
use rayon::prelude::*;

use super::contents::read_in_pieces;
use crate::{
    outputs::TaskTree,
    policy::{Author, Inferred},
};

/// Marks as `named` the variables that such libraries read, for a run of these commands that read these files.
pub fn add_libraries(tree: TaskTree, commands: &[u8], paths: &[BString], variables: &[Inferred], named: &mut [bool]) {
    for library in used_libraries(tree.files, commands, paths) {
        let mut add = |read: Vec<bool>| named.iter_mut().zip(read).for_each(|(any, this)| *any |= this);
        match library.reads {
            Reads::Any => add(variables.iter().map(|variable| !variable.is_ambient).collect()),
            Reads::Named => {
                for path in paths.iter().filter(|path| library.holds(path)) {
                    add(tree.worktree.names.search_informant(tree.files, path, variables));
                }
            }
        }
    }
}

/// The libraries that the run loaded, and that its commands or one of the workspace's files import.
fn used_libraries(files: &Files, commands: &[u8], paths: &[BString]) -> Vec<&'static Library> {
    let loaded: Vec<&Library> = LIBRARIES.iter().filter(|it| paths.iter().any(|path| it.is_run_from(path))).collect();
    if loaded.is_empty() {
        return loaded;
    }
    let used_in = |code: &[u8]| Vec::from_iter(loaded.iter().copied().filter(|library| library.is_used_in(code)));
    let own =
        paths.par_iter().with_min_len(16).filter(|path| Author::of(path) == Author::Workspace && may_import(path));
    let in_files = own.flat_map_iter(|path| {
        let mut used = Vec::new();
        read_in_pieces(files, path, |piece| used.extend(used_in(piece)));
        used
    });
    let mut used: Vec<&Library> = in_files.chain(used_in(commands)).collect();
    used.sort_unstable_by_key(|library| library.name);
    used.dedup_by_key(|library| library.name);
    used
}
