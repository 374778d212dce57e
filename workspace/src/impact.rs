//! Which packages a change reaches, going by folders, the lockfile and the config alone.

use std::{collections::BTreeSet, path::Path};

use bstr::ByteSlice;

use crate::{Config, Diff, Workspace, git::git, lockfile, text};

type Packages = BTreeSet<usize>;

/// The packages that have changed, without those that only depend on them. The root is among them if its own files have.
///
/// Every package has changed if something has that all of them use: the config, or a dependency of the root.
pub fn changed_packages(workspace: &Workspace, diff: &Diff) -> Packages {
    let everything = || (0..workspace.packages.len()).collect();
    if changes_settings(workspace, diff) {
        return everything();
    }
    let mut packages: Packages =
        diff.files.keys().map(|path| workspace.package_holding(&path.to_path_lossy())).collect();
    let is_in_submodule = |dir: &str| {
        Path::new(dir).ancestors().any(|above| diff.files.contains_key(above.as_os_str().as_encoded_bytes()))
    };
    packages.extend((1..workspace.packages.len()).filter(|index| is_in_submodule(&workspace.packages[*index].dir)));
    match changed_in_lockfile(workspace, diff) {
        Some(locked) if !locked.contains(&0) && shared(workspace).is_disjoint(&packages) => &packages | &locked,
        _ => everything(),
    }
}

/// The packages that the root depends on. Node finds those from any package, so each counts as depending on them.
fn shared(workspace: &Workspace) -> Packages {
    &workspace.with_dependencies([0].into()) - &[0].into()
}

/// What some packages depend on, directly or not.
pub(crate) fn dependencies_of(workspace: &Workspace, packages: &Packages) -> Packages {
    let direct = packages.iter().flat_map(|it| &workspace.packages[*it].dependencies).copied();
    let used_by_all = shared(workspace).into_iter().filter(|shared| packages.iter().any(|it| it != shared));
    workspace.with_dependencies(direct.chain(used_by_all).collect())
}

/// The packages that depend on one of these, directly or not.
pub(crate) fn dependents_of(workspace: &Workspace, packages: &Packages) -> Packages {
    let used_by_all = &shared(workspace) & packages;
    let is_direct = |index: &usize| workspace.packages[*index].dependencies.iter().any(|it| packages.contains(it));
    let all = 0..workspace.packages.len();
    let mut dependents = workspace.with_dependents(all.clone().filter(is_direct).collect());
    dependents.extend(all.filter(|index| used_by_all.iter().any(|it| it != index)));
    dependents
}

/// Changed packages, and all that depend on them.
pub fn reach(workspace: &Workspace, changed: Packages) -> Packages {
    &dependents_of(workspace, &changed) | &changed
}

/// Whether the config has changed, or a file that it says every task depends on, or how git writes files out.
fn changes_settings(workspace: &Workspace, diff: &Diff) -> bool {
    let borrowed = workspace.borrowed.as_ref();
    let names = [Config::FILE, ".gitattributes"].into_iter().chain(borrowed.map(|it| it.file));
    let written = borrowed.into_iter().flat_map(|it| &it.global_files);
    let (excluding, including): (Vec<_>, Vec<_>) = written.partition(|glob| glob.starts_with('!'));
    let [excluded, included] = [excluding, including].map(|globs| {
        let compile = |glob: &String| {
            let glob = glob.trim_start_matches('!').trim_start_matches("./").trim_end_matches('/');
            Some(globset::GlobBuilder::new(glob).literal_separator(true).build().ok()?.compile_matcher())
        };
        let matchers: Vec<_> = globs.into_iter().filter_map(compile).collect();
        move |path: &Path| path.ancestors().any(|it| matchers.iter().any(|glob| glob.is_match(it)))
    });
    { names }.any(|name| diff.files.contains_key(name.as_bytes()))
        || diff.files.keys().map(|path| path.to_path_lossy()).any(|path| included(&path) && !excluded(&path))
}

/// The packages whose resolved dependencies have changed. `None` if that cannot be told.
fn changed_in_lockfile(workspace: &Workspace, diff: &Diff) -> Option<Packages> {
    let root = &workspace.root;
    let Some(name) = workspace.manager.lockfile(root).filter(|name| diff.files.contains_key(name.as_bytes())) else {
        return Some(BTreeSet::new());
    };
    let at = |commit: &str| {
        String::from_utf8(git(root, &["cat-file", "blob", "--end-of-options", &format!("{commit}:./{name}")]).ok()?)
            .ok()
    };
    let (old, on_disk) = (at(&diff.from)?, text::read_large(&root.join(name)).ok()?);
    let mut packages = lockfile::changed_packages(workspace, &old, &on_disk)?;
    if let Some(commit) = &diff.to {
        packages.extend(lockfile::changed_packages(workspace, &old, &at(commit)?)?);
    }
    Some(packages)
}
