//! The part of a workspace that some packages need.

mod config;
mod files;
mod guesses;
mod manifests;
mod mentions;
mod tasks;

use std::collections::{BTreeMap, BTreeSet};

use bstr::{BString, ByteSlice};
use rage_runner::Run;
use rage_workspace::{
    Error, git,
    prune::{self, Kept, Pruned},
};

pub use files::Stage;
use files::{Files, Place};

/// Which part of a workspace is asked for.
pub struct Wanted {
    /// The packages that were named.
    pub packages: BTreeSet<usize>,
    /// Whether dev dependencies bring in no package.
    pub is_production: bool,
    /// Whether the files that git ignores are left out.
    pub uses_gitignore: bool,
}

/// A smaller workspace, as data.
pub struct Subset {
    /// The packages in it.
    pub packages: BTreeSet<usize>,
    /// The files and links to copy.
    pub files: BTreeMap<BString, Stage>,
    /// The new texts of those that change, such as the lockfile.
    pub texts: BTreeMap<BString, String>,
    /// The lockfile's name.
    pub lockfile: &'static str,
    /// Whether rage does not understand the lockfile, so that nothing is left out.
    pub is_whole: bool,
    /// The packages' programs that only a build makes. An install links one only if a file is in its place.
    pub unbuilt_programs: BTreeSet<String>,
    /// The files that are copied from packages that are left out.
    pub strays: Vec<BString>,
    /// The root's settings for the package manager that are left out because git ignores them.
    pub ignored_settings: Vec<&'static str>,
}

/// `run` has every task of the workspace.
pub fn subset(run: &Run, wanted: &Wanted) -> Result<Subset, Error> {
    let workspace = run.worktree.workspace;
    let lockfile = workspace.manager.lockfile(&workspace.root).ok_or_else(|| Error::Invalid {
        file: workspace.root.clone(),
        line: None,
        cause: format!("there is no lockfile to prune; run `{} install`", workspace.manager.program()),
    })?;
    let sources = git::source_files(&workspace.root);
    let mut packages = needed_packages(run, wanted.packages.clone(), wanted.is_production);
    // The lockfile or a link may lead to a package that no manifest names. Each round adds such packages.
    loop {
        let mut files = Files {
            workspace,
            packages: &packages,
            sources: &sources,
            uses_gitignore: wanted.uses_gitignore,
            chosen: BTreeMap::new(),
            more_packages: BTreeSet::new(),
        };
        let folders: Vec<[String; 2]> = packages.iter().map(|index| folders_of(&files, *index)).collect();
        let kept = kept(&files, &folders);
        let pruned = prune::lockfile(workspace, lockfile, &kept)?;
        files.require(lockfile.as_bytes(), Stage::Install, "the install")?;
        if pruned.is_none() {
            files.more_packages.extend(0..workspace.packages.len());
            files.offer(b"", Stage::Install)?;
        } else if wanted.packages.contains(&0) {
            files.offer(b"", Stage::Build)?;
        }
        let trees = tasks::of_packages(run, &packages);
        let root_tasks = trees.iter().filter(|tree| tree.task.package == 0).map(|tree| tree.task.script.as_str());
        let unbuilt_programs = manifests::choose(&mut files, &kept, pruned.as_ref(), &root_tasks.collect())?;
        tasks::choose(run, &trees, &mut files)?;
        if !files.more_packages.is_subset(&packages) {
            packages = needed_packages(run, &packages | &files.more_packages, wanted.is_production);
            continue;
        }
        let is_left_out = |name: &&str| matches!(files.locate(name.as_bytes()), Place::Inside(real, _) if !files.chosen.contains_key(&real));
        return Ok(Subset {
            is_whole: pruned.is_none(),
            texts: pruned.map_or(Ok(BTreeMap::new()), |pruned| texts(&files, &kept, lockfile, pruned))?,
            strays: files.chosen.keys().filter(|path| !packages.contains(&files.holder(path))).cloned().collect(),
            ignored_settings: prune::settings_files(workspace.manager).into_iter().filter(is_left_out).collect(),
            files: files.chosen,
            packages: packages.clone(),
            lockfile,
            unbuilt_programs,
        });
    }
}

/// With the root, and with all that their manifests, their configs or their tasks depend on.
fn needed_packages(run: &Run, wanted: BTreeSet<usize>, is_production: bool) -> BTreeSet<usize> {
    let (workspace, tasks) = (run.worktree.workspace, &run.worktree.graph.tasks);
    let mut pending: Vec<usize> = wanted.into_iter().chain([0]).collect();
    let mut needed = BTreeSet::new();
    while let Some(index) = pending.pop() {
        if needed.insert(index) {
            let package = &workspace.packages[index];
            pending.extend(package.links.iter().filter(|link| !(is_production && link.is_dev)).map(|link| link.to));
            // These come from `implicitDependencies`, or from Nx.
            pending.extend(package.dependencies.iter().filter(|it| package.links.iter().all(|link| link.to != **it)));
            pending.extend(config::bases(workspace, package));
            let needs = tasks.iter().filter(|task| task.package == index && index != 0).flat_map(|task| &task.needs);
            pending.extend(needs.map(|need| tasks[*need].package).filter(|_| !is_production));
        }
    }
    needed
}

/// A package's folder, and the same with no links. Some managers put the one in the lockfile, and some the other.
fn folders_of(files: &Files, package: usize) -> [String; 2] {
    let dir = &files.workspace.packages[package].dir;
    match files.locate(dir.as_bytes()) {
        Place::Inside(real, _) => [dir.clone(), real.to_str_lossy().into_owned()],
        Place::Outside | Place::Missing => [dir.clone(), dir.clone()],
    }
}

fn kept<'a>(files: &Files<'a>, folders: &'a [[String; 2]]) -> Kept<'a> {
    let mut kept = Kept::new();
    for (index, folders) in files.packages.iter().zip(folders) {
        let links = files.workspace.packages[*index].links.iter();
        let lost = links.filter(|link| !files.packages.contains(&link.to)).map(|link| link.name.as_str());
        kept.extend(folders.iter().map(|folder| (folder.as_str(), lost.clone().collect())));
    }
    kept
}

fn texts(files: &Files, kept: &Kept, lockfile: &str, pruned: Pruned) -> Result<BTreeMap<BString, String>, Error> {
    let mut texts = prune::rewritten(files.workspace, kept, &pruned)?;
    texts.extend(config::rewritten(files.workspace, files.packages)?);
    texts.insert(lockfile.into(), pruned.text);
    let located = texts.into_iter().filter_map(|(path, text)| match files.locate(path.as_bytes()) {
        Place::Inside(real, _) => Some((real, text)),
        Place::Outside | Place::Missing => None,
    });
    Ok(located.collect())
}
