//! Which packages a change reaches, going by folders, the lockfile and the config alone.

use std::{collections::BTreeSet, path::Path};

use bstr::{BString, ByteSlice};
use serde_json::Value;

use crate::{Config, Diff, PackageManager, Workspace, git::git, lockfile, text};

type Packages = BTreeSet<usize>;

/// Where an Nx workspace says which file each import path means.
const BASE_TSCONFIG: &str = "tsconfig.base.json";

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
    match changed_by_root_files(workspace, diff) {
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
    let mut dependencies = workspace.with_dependencies(direct.collect());
    let used_by_all = workspace.with_dependencies(shared(workspace));
    dependencies.extend(used_by_all.into_iter().filter(|shared| packages.iter().any(|it| it != shared)));
    dependencies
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

/// A file of the root as it was in a commit.
fn text_at(workspace: &Workspace, commit: &str, name: &str) -> Option<String> {
    let blob = git(&workspace.root, &["cat-file", "blob", "--end-of-options", &format!("{commit}:./{name}")]);
    String::from_utf8(blob.ok()?).ok()
}

/// The packages that `compare` finds changed between a file's old text and its new ones. `None` if that cannot be told,
/// as when the file has been added or deleted.
fn changed_by_file(
    workspace: &Workspace,
    diff: &Diff,
    name: &str,
    compare: fn(&Workspace, &str, &str) -> Option<Packages>,
) -> Option<Packages> {
    if !diff.files.contains_key(name.as_bytes()) {
        return Some(Packages::new());
    }
    let old = text_at(workspace, &diff.from, name)?;
    let mut packages = compare(workspace, &old, &text::read_large(&workspace.root.join(name)).ok()?)?;
    if let Some(commit) = &diff.to {
        packages.extend(compare(workspace, &old, &text_at(workspace, commit, name)?)?);
    }
    Some(packages)
}

/// The packages whose resolved dependencies have changed, or for Nx their import paths. `None` if all may have.
fn changed_by_root_files(workspace: &Workspace, diff: &Diff) -> Option<Packages> {
    let mut packages = Packages::new();
    // With its lockfile deleted, a workspace may no longer show which manager it had.
    let managers = match workspace.manager.lockfile(&workspace.root) {
        Some(_) => &[workspace.manager][..],
        None => &[PackageManager::Npm, PackageManager::Pnpm, PackageManager::YarnClassic, PackageManager::Bun],
    };
    for name in managers.iter().flat_map(|manager| manager.lockfile_names()) {
        packages.extend(changed_by_file(workspace, diff, name, lockfile::changed_packages)?);
    }
    if workspace.goes_by_nx() {
        // Whatever used a deleted project no longer has an edge to it.
        let is_deleted_project = |path: &BString| {
            let is_project_file = path.ends_with(b"/project.json") || path.ends_with(b"/package.json");
            is_project_file && !workspace.root.join(path.to_path_lossy()).exists()
        };
        (!diff.files.keys().any(is_deleted_project)).then_some(())?;
        let has_base = workspace.root.join(BASE_TSCONFIG).exists();
        let name = if has_base { BASE_TSCONFIG } else { "tsconfig.json" };
        packages.extend(changed_by_file(workspace, diff, name, changed_import_paths)?);
    }
    Some(packages)
}

/// The packages that a changed entry of a root `tsconfig`'s `paths` leads into. `None` if other settings have changed.
fn changed_import_paths(workspace: &Workspace, old: &str, new: &str) -> Option<Packages> {
    let split = |text: &str| {
        let mut config: Value = text::parse_json(Path::new(""), text.to_owned()).ok()?;
        config.as_object_mut()?.remove("references");
        let options = config.get_mut("compilerOptions").and_then(Value::as_object_mut);
        Some((options.and_then(|options| options.remove("paths")).unwrap_or_default(), config))
    };
    let ((old, _), (new, _)) = split(old).zip(split(new)).filter(|((_, old), (_, new))| old == new)?;
    let entries = [&old, &new].into_iter().filter_map(Value::as_object).flatten();
    let files =
        entries.filter(|(name, _)| old[*name] != new[*name]).filter_map(|(_, files)| files.as_array()).flatten();
    let holders =
        files.filter_map(Value::as_str).map(|file| workspace.package_holding(Path::new(file.trim_start_matches("./"))));
    Some(holders.filter(|package| *package != 0).collect())
}
