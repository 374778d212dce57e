//! Chooses the files that the tasks' config names, and those that the tasks were seen to read.

use std::collections::BTreeSet;

use bstr::{BStr, BString};
use rage_cache::{Probe, file_name, parent};
use rage_engine::{
    fingerprint::{Footprint, remote_name},
    outputs::TaskTree,
    policy::{GlobCache, Globs},
};
use rage_graph::dotenv_files;
use rage_runner::Run;
use rage_workspace::{Error, find_peer};

use super::{
    config,
    files::{Files, Place, Stage, is_never_copied},
    mentions,
};

pub fn choose(run: &Run, trees: &[TaskTree], files: &mut Files) -> Result<(), Error> {
    declared(run, trees, files)?;
    recorded(run, trees, files)?;
    // A run with other variables may read any file of the root, and the image itself may start one.
    for path in files.sources.iter().filter(|path| parent(path).unwrap_or_default().is_empty()) {
        // A link to a folder, such as `docs -> apps/docs`, is no file of the root.
        if !files.absolute(path).is_dir() {
            files.offer(path, Stage::Build)?;
        }
    }
    let plugins = run.worktree.workspace.config.plugins.iter();
    for word in plugins.flat_map(|plugin| mentions::in_script(plugin.command())) {
        files.offer(word.as_bytes(), Stage::Build)?;
    }
    Ok(())
}

/// The tasks of the packages, and those of the root's that they wait for.
pub fn of_packages<'a>(run: &'a Run, packages: &BTreeSet<usize>) -> Vec<TaskTree<'a>> {
    let graph = run.worktree.graph;
    let own = run.tasks().filter(|tree| tree.task.package != 0 && packages.contains(&tree.task.package));
    let all: BTreeSet<usize> = own.flat_map(|tree| tree.task.needs.iter().copied().chain([tree.index])).collect();
    all.into_iter()
        .filter(|index| packages.contains(&graph.tasks[*index].package))
        .map(|index| run.task(index))
        .collect()
}

/// A task at the root, such as a formatter, may look at every package without needing any.
fn offer_for(tree: TaskTree, path: &[u8], files: &mut Files) -> Result<(), Error> {
    let is_wanted = tree.task.package != 0 || files.holder(path) == 0;
    if is_wanted && !files.absolute(path).is_dir() { files.offer(path, Stage::Build) } else { Ok(()) }
}

fn declared(run: &Run, trees: &[TaskTree], files: &mut Files) -> Result<(), Error> {
    let (workspace, packages, cache) = (files.workspace, files.packages, GlobCache::default());
    let expand = |globs: &Globs| {
        let is_copied_anyway =
            |folder: &BStr| packages.iter().any(|it| *it != 0 && folder == workspace.packages[*it].dir);
        globs.expand(&run.worktree.files, |folder| !is_never_copied(file_name(folder)) && !is_copied_anyway(folder))
    };
    // `rage audit` reports a glob that is not valid.
    let compile = |dir: &BStr, globs: &[String]| cache.compile(dir, globs).unwrap_or_default();
    let peer = workspace.borrowed.as_ref().and_then(|_| find_peer(workspace).ok()?);
    for tree in trees {
        let task = tree.task;
        let borrowed = peer.as_ref().map(|peer| peer.inputs(workspace, task.package, &task.script)).unwrap_or_default();
        let named = [expand(&tree.policy.inputs), expand(&compile(task.dir.as_ref(), &borrowed))].concat();
        for path in named.into_iter().chain(dotenv_files(workspace, task).into_iter().map(BString::from)) {
            // An absolute path is the machine's, and the image has its own.
            if path.starts_with(b"../") && matches!(files.locate(&path), Place::Outside) {
                files.require(&path, Stage::Build, &task.label)?;
            }
            offer_for(*tree, &path, files)?;
        }
    }
    let global = workspace.borrowed.as_ref().map(|borrowed| &borrowed.global_files[..]).unwrap_or_default();
    let is_for_install = config::asks_for_global_files(workspace);
    for path in expand(&compile("".into(), global)) {
        match is_for_install {
            true => files.require(&path, Stage::Install, "`globalDependencies`")?,
            false => files.offer(&path, Stage::Build)?,
        }
    }
    Ok(())
}

fn recorded(run: &Run, trees: &[TaskTree], files: &mut Files) -> Result<(), Error> {
    let cached: Vec<TaskTree> =
        trees.iter().copied().filter(|tree| tree.task.reason_never_cached().is_none()).collect();
    if let Some(remote) = &run.remote {
        remote.prefetch(cached.iter().copied().filter(|tree| tree.record().last.is_none()).map(remote_name).collect());
    }
    for tree in cached {
        let Some(footprint) = Footprint::latest(tree, &run.store, run.remote.as_ref()) else { continue };
        let used = footprint.reads.into_iter().filter(|(it, _)| it.probe.is_read() || it.probe == Probe::Kind);
        for path in used.map(|(it, _)| it.subject).chain(footprint.declared) {
            if files.sources.contains(&path) && !files.chosen.contains_key(&path) {
                offer_for(tree, &path, files)?;
            }
        }
    }
    run.pass_on_remote_warnings();
    Ok(())
}
