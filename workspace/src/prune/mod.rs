//! Cuts a lockfile down to what some of the workspace's packages need, and says what else their install uses.

mod bun;
mod hoisted;
mod npm;
mod pnpm;
mod pruned;
mod yarn_berry;
mod yarn_classic;
mod yarn_lock;
mod yarn_rules;

use std::collections::BTreeMap;

use serde_json::Value;

pub use pruned::{Kept, Local, Pruned};

use crate::{
    Error, Manifest, PackageManager, Workspace,
    edit::{retain_in, shrink_file},
    lockfile::{members, yarn::is_classic},
    paths::joined,
    settings::{PATCHES, PNPMFILES},
    text::read_large,
};

/// The lockfile of that name with only what `kept` needs. `None` if rage does not understand all of the lockfile.
pub fn lockfile(workspace: &Workspace, name: &str, kept: &Kept) -> Result<Option<Pruned>, Error> {
    if name == "bun.lockb" {
        return Ok(None);
    }
    let file = workspace.root.join(name);
    let text = read_large(&file)?;
    if let Some(at) = text.lines().position(|line| line.starts_with("<<<<<<<")) {
        let advice = format!("a merge has left a conflict here; run `{} install`", workspace.manager.program());
        return Err(Error::at(&file, Some(at + 1), advice));
    }
    match workspace.manager {
        PackageManager::Npm => npm::prune(&file, &text, kept),
        PackageManager::Pnpm => pnpm::prune(&file, &text, kept, &Vec::from_iter(workspace.settings.patches.keys())),
        PackageManager::Bun => bun::prune(&file, &text, kept),
        // With no `packageManager` and no `.yarnrc.yml`, only the lockfile shows which Yarn wrote it.
        _ if !is_classic(&text) => yarn_berry::prune(&file, &text, workspace, kept),
        _ => yarn_classic::prune(&file, &text, workspace, kept).map(Some),
    }
}

/// The files of settings that an install reads, at the root or beside a package's manifest.
pub fn settings_files(manager: PackageManager) -> Vec<&'static str> {
    let own: &[&str] = match manager {
        PackageManager::Npm => &[],
        PackageManager::Pnpm => &["pnpm-workspace.yaml", PNPMFILES[0], PNPMFILES[1]],
        PackageManager::YarnClassic | PackageManager::YarnBerry => &[".yarnrc", ".yarnrc.yml"],
        PackageManager::Bun => &["bunfig.toml"],
    };
    [&[".npmrc"], own, manager.lockfile_names()].concat()
}

/// The paths that the manifest in `folder` names as dependencies, each with the dependency's name.
pub fn locals<'a>(workspace: &Workspace, folder: &str, manifest: &'a Manifest) -> Vec<(&'a str, Local)> {
    let ranges = manifest.required().chain(&manifest.optional_dependencies);
    let locals = ranges.filter_map(|(name, range)| {
        let local = match (workspace.manager, Local::of_range(folder, range)?) {
            // Bun's `link:` names a package that is registered on the machine.
            (PackageManager::Bun, Local::Linked(_)) => return None,
            // npm links to a folder, where the others copy it. So does pnpm if the range is a bare path.
            (manager, Local::Packed(path))
                if (manager == PackageManager::Npm || (manager == PackageManager::Pnpm && !range.contains(':')))
                    && ![".tgz", ".tar.gz", ".tar"].iter().any(|ending| path.ends_with(ending)) =>
            {
                Local::Linked(path)
            }
            (_, local) => local,
        };
        Some((name.as_str(), local))
    });
    locals.collect()
}

/// The paths in the root's overrides and catalogs. The packages that stay may use none of them.
pub fn locals_of_overrides(workspace: &Workspace) -> Vec<Local> {
    let catalogs = members(&workspace.settings.catalogs);
    let in_catalogs = catalogs.flat_map(|(_, it)| members(it)).filter_map(|(_, range)| range.as_str());
    let ranges = workspace.settings.overrides.values().map(String::as_str).chain(in_catalogs);
    ranges.filter_map(|range| Local::of_range("", range)).collect()
}

/// The new texts, by path, of the manifests and settings that name a package or a patch that is left out.
pub fn rewritten(workspace: &Workspace, kept: &Kept, pruned: &Pruned) -> Result<BTreeMap<String, String>, Error> {
    let is_used = |selector: &str| !pruned.unused_patches.contains(selector);
    let is_left_out = |dir: String| !kept.contains_key(&*dir) && workspace.packages.iter().any(|it| it.dir == dir);
    let mut texts = BTreeMap::new();
    let mut shrink = |path: String, change: &dyn Fn(&mut Value)| -> Result<(), Error> {
        let file = workspace.root.join(&path);
        if file.is_file() {
            texts.extend(shrink_file(&file, change)?.map(|text| (path, text)));
        }
        Ok(())
    };
    shrink("pnpm-workspace.yaml".into(), &|settings| retain_in(settings, PATCHES, is_used))?;
    for (folder, lost) in kept {
        for name in Manifest::FILES {
            shrink(joined(folder, name), &|manifest| {
                retain_in(manifest, "devDependencies", |name| !lost.contains(name));
                if folder.is_empty() {
                    retain_in(manifest, PATCHES, is_used);
                    manifest.get_mut("pnpm").into_iter().for_each(|settings| retain_in(settings, PATCHES, is_used));
                }
                // Bun stops at a folder that is listed by its name and is not there.
                for list in ["/workspaces", "/workspaces/packages"] {
                    let is_buns = workspace.manager == PackageManager::Bun;
                    if let Some(Value::Array(globs)) = manifest.pointer_mut(list).filter(|_| is_buns) {
                        globs.retain(|glob| !glob.as_str().is_some_and(|glob| is_left_out(joined(folder, glob))));
                    }
                }
            })?;
        }
    }
    Ok(texts)
}
