//! Finds the root of a workspace from any folder in it, and loads its packages.

use std::{
    collections::HashMap,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use rayon::prelude::*;
use serde::Deserialize;

use crate::{Config, Error, Manifest, Package, PackageManager, ROOT_PACKAGE, Workspace, edges, globs, peers, text};

const MANIFEST: &str = "package.json";
const PNPM_WORKSPACE: &str = "pnpm-workspace.yaml";

#[derive(Default, Deserialize)]
struct PnpmWorkspace {
    packages: Option<Vec<String>>,
}

/// The workspace that holds the folder `from`.
pub fn discover(from: &Path) -> Result<Workspace, Error> {
    let from = fs_err::canonicalize(from)?;
    let mut inner_packages: Vec<(PathBuf, Manifest)> = Vec::new();
    for folder in from.ancestors() {
        let manifest = match read_manifest(folder) {
            // A broken file above a package is somebody else's, unless it was meant to list workspaces.
            Err(_) if !inner_packages.is_empty() && !mentions_workspaces(folder) => continue,
            manifest => manifest?,
        };
        let Some(members) = members(folder, manifest.as_ref())? else {
            inner_packages.extend(manifest.map(|manifest| (folder.to_owned(), manifest)));
            continue;
        };
        let is_member = |(inner, _): &(PathBuf, Manifest)| members.iter().any(|member| folder.join(member) == *inner);
        if inner_packages.is_empty() || inner_packages.iter().any(is_member) {
            return load(folder, manifest.unwrap_or_default(), members);
        }
    }
    // A manifest such as `dist/package.json` may only set the module type.
    let real = inner_packages.iter().position(|(_, manifest)| manifest.name.is_some() || !manifest.scripts.is_empty());
    let (root, manifest) = inner_packages.into_iter().nth(real.unwrap_or(0)).ok_or(Error::NoWorkspace(from))?;
    load(&root, manifest, Vec::new())
}

/// For a command that may run anywhere: the workspace, or else the repository, or else the folder itself.
pub fn discover_or_folder(from: &Path) -> Result<Workspace, Error> {
    match discover(from) {
        Err(Error::NoWorkspace(_)) => plain_folder(from),
        found => found,
    }
}

fn plain_folder(from: &Path) -> Result<Workspace, Error> {
    let from = fs_err::canonicalize(from)?;
    let marked = from.ancestors().find(|folder| folder.join(Config::FILE).exists() || folder.join(".git").exists());
    load(marked.unwrap_or(&from), Manifest::default(), Vec::new())
}

fn mentions_workspaces(folder: &Path) -> bool {
    let text = text::read_text(&folder.join(MANIFEST)).unwrap_or_default();
    text.contains("workspaces") || folder.join(PNPM_WORKSPACE).exists()
}

fn read_manifest(folder: &Path) -> Result<Option<Manifest>, Error> {
    match text::read_json(&folder.join(MANIFEST)) {
        Err(Error::Io(error)) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        manifest => manifest.map(Some),
    }
}

/// The folders that may hold packages, if `root` is the root of a workspace.
fn members(root: &Path, manifest: Option<&Manifest>) -> Result<Option<Vec<String>>, Error> {
    let pnpm = root.join(PNPM_WORKSPACE);
    let (file, globs) = if pnpm.exists() {
        let globs = text::read_yaml::<PnpmWorkspace>(&pnpm)?.packages.unwrap_or_default();
        (pnpm, globs)
    } else if let Some(globs) = manifest.and_then(Manifest::workspace_globs) {
        (root.join(MANIFEST), globs.to_vec())
    } else {
        return Ok(None);
    };
    let manager = PackageManager::detect(root, manifest.and_then(|manifest| manifest.package_manager.as_deref()));
    let folders = globs::expand(root, &globs, manager)
        .map_err(|(glob, cause)| crate::blame(&file, &glob, format!("`{glob}` {cause}")))?;
    Ok(Some(folders.into_iter().filter(|folder| !folder.is_empty()).collect()))
}

fn load(root: &Path, manifest: Manifest, members: Vec<String>) -> Result<Workspace, Error> {
    let manager = PackageManager::detect(root, manifest.package_manager.as_deref());
    let mut packages =
        vec![Package { name: ROOT_PACKAGE.into(), dir: String::new(), manifest, dependencies: Vec::new() }];
    let mut folders_by_name = HashMap::new();
    let manifests: Vec<_> = members.par_iter().with_min_len(32).map(|dir| read_manifest(&root.join(dir))).collect();
    for (dir, manifest) in members.into_iter().zip(manifests) {
        let Some(manifest) = manifest? else { continue };
        let name = manifest.name.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| dir.clone());
        if let Some(first) = folders_by_name.insert(name.clone(), dir.clone()) {
            let cause = format!("the package name `{name}` is already taken by {first}/{MANIFEST}");
            return Err(crate::blame(&root.join(dir).join(MANIFEST), "name", cause));
        }
        packages.push(Package { name, dir, manifest, dependencies: Vec::new() });
    }
    if let [lone] = &mut packages[..] {
        lone.name = lone.manifest.name.clone().unwrap_or_else(|| ROOT_PACKAGE.into());
    }
    edges::connect(&mut packages);
    let own = Config::load(root)?;
    let is_bare = own.is_none();
    let mut workspace =
        Workspace { config: own.unwrap_or_default(), borrowed: None, root: root.to_owned(), packages, manager };
    if is_bare {
        peers::borrow_from_turbo(&mut workspace)?;
    }
    Ok(workspace)
}
