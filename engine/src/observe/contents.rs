//! The part of a survey that takes the content of files. Only the files that a decision can turn on are opened.

use std::{collections::BTreeMap, io::Read};

use bstr::{BStr, ByteSlice};
use rage_cache::{Context, Files, Kind, is_archive_file, is_native_file, open_regular, os_path, relative_to};
use rage_judge::{Marks, PathInfo, Survey};
use rage_model::{Change, Found, PortablePath, PortablePathBuf, Uses};
use rage_plugin::{TOOLS, node};

use super::Before;
use crate::outputs::TaskTree;

/// A file is searched in pieces of this size, each of which starts with the end of the one before.
const PIECE: u64 = 4 << 20;
const OVERLAP: usize = 4 << 10;

/// Gives each piece of a file to `look`. False if the file cannot be read.
pub fn read_in_pieces(files: &Files, path: &[u8], mut look: impl FnMut(&[u8])) -> bool {
    let Ok(mut file) = open_regular(&files.roots.absolute(path), u64::MAX) else { return false };
    let mut piece = Vec::new();
    loop {
        match file.by_ref().take(PIECE).read_to_end(&mut piece) {
            Ok(0) => return true,
            Ok(_) => look(&piece),
            Err(_) => return false,
        }
        piece.drain(..piece.len().saturating_sub(OVERLAP));
    }
}

fn is_read(info: &PathInfo) -> bool {
    info.access.as_ref().is_some_and(|access| access.found == Found::File && access.uses.contains(Uses::READ))
}

fn is_changed(info: &PathInfo) -> bool {
    info.access.as_ref().is_some_and(|access| access.change != Change::None)
}

pub fn add_contents(tree: TaskTree, before: &Before, survey: &mut Survey) {
    add_hashes(tree, before, survey);
    mark_configs(tree, survey);
    mark_tests(tree.files, survey);
    if !survey.task.abis.is_empty() {
        mark_for_cutoff(tree, survey);
    }
    if survey.task.wants_portable {
        mark_native(tree.files, survey);
    }
    for state in outdated_states(tree.files, survey) {
        survey.paths.entry(state).or_default().marks |= Marks::OUTDATED;
    }
    if let Some((index, earlier)) = &before.git_index
        && let Some(info) = survey.paths.get_mut(PortablePath::new(index))
        && tree.meaning(index.as_ref()) == *earlier
    {
        info.marks |= Marks::SAME_MEANING;
        info.details_mut().earlier_content = Some(earlier.clone());
    }
}

fn add_hashes(tree: TaskTree, before: &Before, survey: &mut Survey) {
    let is_moved = |info: &PathInfo| info.access.as_ref().is_some_and(|access| access.uses.contains(Uses::MOVE));
    let has_moves = survey.paths.iter().any(|(path, info)| path.is_inside() && is_moved(info));
    let compiler = survey.base.as_ref().and_then(|base| base.compiler);
    for (path, info) in &mut survey.paths {
        let Some(access) = &info.access else { continue };
        let is_reworked =
            access.change == Change::Edited || access.uses.contains(Uses::READ) || info.kind != Kind::File;
        let is_compared = (is_changed(info) && (has_moves || is_reworked))
            || (info.details().own.is_some() && survey.base.is_some())
            || (!info.details().claims.is_empty() && !survey.task.abis.is_empty())
            || compiler.is_some_and(|tool| (tool.is_source)(path) && path.installed_package().is_none());
        if is_changed(info)
            && let Some(earlier) = before.contents.get(BStr::new(&***path))
        {
            info.details_mut().earlier_content = Some(earlier.clone());
        }
        if info.kind == Kind::Link || (is_compared && path.is_inside() && info.kind != Kind::Absent) {
            info.details_mut().content = Some(tree.files.content(path));
        }
    }
}

fn mark_configs(tree: TaskTree, survey: &mut Survey) {
    for emptying in TOOLS.iter().filter_map(|tool| tool.emptying) {
        for (path, info) in survey.paths.iter_mut().filter(|(path, _)| path.name().starts_with_str(emptying.config)) {
            let mut has_switch = false;
            if is_read(info) && read_in_pieces(tree.files, path, |it| has_switch |= it.contains_str(emptying.switch)) {
                info.marks.set(Marks::KEEPS_OUTPUTS, has_switch);
            }
        }
    }
}

/// Marks the code that may look at folders for a test: the user's modules, and the packages that those import.
fn mark_tests(files: &Files, survey: &mut Survey) {
    let started = || survey.processes.iter().filter_map(|process| node::package_name(process.script.as_ref()?));
    let is_runner = |name: &[u8]| TOOLS.iter().any(|tool| !tool.workers.is_empty() && tool.is_named(name));
    if !started().any(is_runner) {
        return;
    }
    let mut by_package: BTreeMap<Option<&[u8]>, Vec<(&PortablePath, &mut PathInfo)>> = BTreeMap::new();
    for (path, info) in survey.paths.iter_mut().filter(|(_, info)| is_read(info)) {
        let package = node::package_name(path);
        if node::is_module(path) && !path.ends_with(b".json") && (package.is_some() || path.is_inside()) {
            by_package.entry(package).or_default().push((path, info));
        }
    }
    by_package.retain(|package, _| !package.is_some_and(node::is_test_runners_own));
    let mut pending = by_package.remove(&None).unwrap_or_default();
    while let Some((path, info)) = pending.pop() {
        read_in_pieces(files, path, |piece| {
            let mark_if = |is_so, mark| if is_so { mark } else { Marks::empty() };
            info.marks |= mark_if(node::may_explore(piece), Marks::EXPLORES)
                | mark_if(path.installed_package().is_none() && node::asks_for_glob(piece), Marks::ASKS_FOR_GLOB);
            for name in node::imported_packages(piece) {
                let package = by_package.keys().copied().find(|package| *package == Some(name));
                pending.extend(package.and_then(|package| by_package.remove(&package)).unwrap_or_default());
            }
        });
    }
}

fn mark_for_cutoff(tree: TaskTree, survey: &mut Survey) {
    let Some(plugin) = &tree.policy.cutoff else { return };
    let built_in = TOOLS.iter().find_map(|tool| Some((tool, tool.cutoff.filter(|it| it.plugin == plugin.id())?)));
    let is_in_workspace = |path: &PortablePath| path.is_inside() && path.installed_package().is_none();
    for (path, info) in survey.paths.iter_mut().filter(|(path, info)| info.access.is_some() && path.is_inside()) {
        let in_package = relative_to(path, tree.worktree.package_holding(path)).unwrap_or_default();
        info.marks.set(Marks::ABI_COVERED, plugin.abi_covers(os_path(in_package)));
        let Some((tool, cutoff)) = built_in.filter(|_| is_in_workspace(path) && is_read(info)) else { continue };
        if !tool.incremental.is_some_and(|compiler| (compiler.is_state)(path)) {
            read_in_pieces(tree.files, path, |piece| {
                if (cutoff.extends_compiler)(path.name(), piece) {
                    info.marks |= Marks::EXTENDS_COMPILER;
                }
            });
        }
    }
}

fn mark_native(files: &Files, survey: &mut Survey) {
    let mut manifests = std::collections::BTreeSet::new();
    for (path, info) in survey.paths.iter_mut().filter(|(_, info)| info.access.is_some() && info.kind == Kind::File) {
        let package = path.installed_package();
        manifests.extend(package.map(|package| package.child(b"package.json")));
        let may_be = is_changed(info) || (package.is_some() && is_read(info) && node::may_be_native(path));
        info.marks.set(Marks::NATIVE, may_be && is_native_file(&files.roots.absolute(path)));
        info.marks.set(Marks::ARCHIVE, is_changed(info) && is_archive_file(&files.roots.absolute(path)));
    }
    for manifest in manifests {
        let mut has_binary = false;
        if read_in_pieces(files, &manifest, |piece| has_binary |= node::installs_a_binary(piece)) && has_binary {
            survey.paths.entry(manifest).or_default().marks |= Marks::NATIVE;
        }
    }
}

/// The state of each project that was not rebuilt, although the run changed an interface that it was built from.
/// A compiler of several projects may overlook such a change if it comes through a project in between.
fn outdated_states(files: &Files, survey: &Survey) -> Vec<PortablePathBuf> {
    let Some((base, tool)) = survey.base.as_ref().and_then(|base| Some((base, base.compiler?))) else {
        return Vec::new();
    };
    let outputs = base.outputs.iter().filter(|(path, _)| (tool.is_state)(path) || (tool.is_interface)(path));
    let (same, mut changed): (Vec<_>, Vec<_>) = outputs.partition(|(path, (_, fact))| files.content(path) == *fact);
    changed.retain(|(path, _)| (tool.is_interface)(path));
    let names_a_change = |state: &&PortablePathBuf| {
        let way_to = |input| state.parents().find_map(|folder| relative_to(input, folder)).unwrap_or_default();
        let mut is_named = false;
        let look = |piece: &[u8]| is_named |= changed.iter().any(|(input, _)| (tool.names_input)(piece, way_to(input)));
        !read_in_pieces(files, state, look) || is_named
    };
    let states = same.into_iter().map(|(path, _)| path).filter(|path| !changed.is_empty() && (tool.is_state)(path));
    states.filter(names_a_change).cloned().collect()
}
