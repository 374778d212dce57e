//! Finds the root of a workspace from any folder in it, and loads its packages.

use std::{
    collections::{BTreeSet, HashMap, HashSet},
    path::{Path, PathBuf},
};

use rage_model::Kind;
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::Value;

use crate::{
    Config, Error, GitStatus, GitStatuses, ManagerSettings, Manifest, NX_FILE, NxState, Package, PackageManager,
    ROOT_PACKAGE, Workspace, edges, globs, peers, text,
};

const MANIFEST: &str = Manifest::FILES[0];
const PNPM_WORKSPACE: &str = "pnpm-workspace.yaml";
const RUSH: &str = "rush.json";
const LERNA: &str = "lerna.json";

#[derive(Deserialize)]
struct Lerna {
    packages: Option<Vec<String>>,
}

#[derive(Default, Deserialize)]
struct PnpmWorkspace {
    packages: Option<Vec<String>>,
    #[serde(flatten)]
    settings: Value,
}

/// What the root of a workspace lists.
#[derive(Default)]
struct Members {
    /// The folders that may hold packages.
    folders: BTreeSet<String>,
    /// The rest of `pnpm-workspace.yaml`.
    pnpm_settings: Value,
}

/// The workspace that holds the folder `from`.
pub fn discover(from: &Path) -> Result<Workspace, Error> {
    let from = rage_system::fs::canonicalize(from)?;
    let mut inner_packages: Vec<(PathBuf, Manifest)> = Vec::new();
    for folder in from.ancestors() {
        let manifest = match Manifest::find(folder, &Manifest::FILES) {
            // A broken file above a package is somebody else's, unless it was meant to list workspaces.
            Err(_) if !inner_packages.is_empty() && !mentions_workspaces(folder) => continue,
            manifest => manifest?,
        };
        let members = members(folder, manifest.as_ref())?.filter(|_| !is_inside_yarn_project(folder));
        // Nx needs no list of members. Its projects are wherever there is a `project.json`.
        let is_project = |(inner, _): &(PathBuf, Manifest)| inner.join("project.json").exists();
        if folder.join(NX_FILE).exists() && (inner_packages.is_empty() || inner_packages.iter().any(is_project)) {
            return load(folder, manifest.unwrap_or_default(), members.unwrap_or_default());
        }
        let Some(members) = members else {
            inner_packages.extend(manifest.map(|manifest| (folder.to_owned(), manifest)));
            continue;
        };
        let is_member = |(inner, _): &(PathBuf, Manifest)| members.folders.iter().any(|it| folder.join(it) == *inner);
        if inner_packages.is_empty() || inner_packages.iter().any(is_member) {
            return load(folder, manifest.unwrap_or_default(), members);
        }
    }
    let rush = from.ancestors().map(|folder| folder.join(RUSH)).find(|file| file.exists());
    // A manifest such as `dist/package.json` may only set the module type.
    let real = inner_packages.iter().position(|(_, manifest)| manifest.name.is_some() || !manifest.scripts.is_empty());
    let Some((root, manifest)) = inner_packages.into_iter().nth(real.unwrap_or(0)) else {
        return Err(rush.map_or(Error::NoWorkspace(from), Error::Rush));
    };
    let mut workspace = load(&root, manifest, Members::default())?;
    workspace.notes.extend(rush.map(|file| format!("{}, so this package stands alone", Error::Rush(file))));
    Ok(workspace)
}

/// Since version 2, Yarn lets a member list workspaces of its own. The project starts where the lockfile is.
fn is_inside_yarn_project(folder: &Path) -> bool {
    let is_top = |folder: &Path| ["yarn.lock", ".yarnrc.yml"].iter().any(|name| folder.join(name).exists());
    let lists_it = |top: &Path| {
        let manifest = Manifest::find(top, &[MANIFEST]).ok()??;
        let is_berry = PackageManager::detect(top, Some(&manifest)) == PackageManager::YarnBerry;
        let listed = members(top, Some(&manifest).filter(|_| is_berry)).ok()??;
        Some(is_berry && listed.folders.iter().any(|member| top.join(member) == folder))
    };
    folder.ancestors().find(|above| is_top(above)).is_some_and(|top| top != folder && lists_it(top) == Some(true))
}

/// For a command that may run anywhere: the workspace, or else the repository, or else the folder itself.
pub fn discover_or_folder(from: &Path) -> Result<Workspace, Error> {
    match discover(from) {
        Err(Error::NoWorkspace(_) | Error::Rush(_)) => plain_folder(from),
        found => found,
    }
}

fn plain_folder(from: &Path) -> Result<Workspace, Error> {
    let from = rage_system::fs::canonicalize(from)?;
    let marked = from.ancestors().find(|folder| folder.join(Config::FILE).exists() || folder.join(".git").exists());
    load(marked.unwrap_or(&from), Manifest::default(), Members::default())
}

fn mentions_workspaces(folder: &Path) -> bool {
    let text = text::read_text(&folder.join(MANIFEST)).unwrap_or_default();
    text.contains("workspaces") || folder.join(PNPM_WORKSPACE).exists()
}

/// `None` unless `root` is the root of a workspace.
fn members(root: &Path, manifest: Option<&Manifest>) -> Result<Option<Members>, Error> {
    let pnpm = root.join(PNPM_WORKSPACE);
    let (file, globs, pnpm_settings) = if pnpm.exists() {
        let PnpmWorkspace { packages, settings } = text::read_yaml(&pnpm)?;
        (pnpm, packages.unwrap_or_default(), settings)
    } else if let Some(globs) = manifest.and_then(Manifest::workspace_globs) {
        (root.join(MANIFEST), globs.to_vec(), Value::Null)
    } else if root.join(LERNA).exists() {
        let Lerna { packages } = text::read_json(&root.join(LERNA))?;
        (root.join(LERNA), packages.unwrap_or_else(|| vec!["packages/*".into()]), Value::Null)
    } else {
        return Ok(None);
    };
    let manager = PackageManager::detect(root, manifest);
    let expand = |file: &Path, globs: &[String]| {
        globs::expand(&file.with_file_name(""), globs, manager)
            .map_err(|(glob, cause)| crate::blame(file, &glob, format!("`{glob}` {cause}")))
    };
    let mut folders = expand(&file, &globs)?;
    folders.remove("");
    let mut pending: Vec<String> = folders.iter().filter(|_| manager == PackageManager::YarnBerry).cloned().collect();
    while let Some(folder) = pending.pop() {
        let file = root.join(&folder).join(MANIFEST);
        let inner = Manifest::read(&file).unwrap_or_default();
        let nested = expand(&file, inner.workspace_globs().unwrap_or_default())?;
        let nested = nested.into_iter().filter(|dir| !dir.is_empty() && !dir.contains(".."));
        pending.extend(nested.map(|dir| format!("{folder}/{dir}")).filter(|dir| folders.insert(dir.clone())));
    }
    Ok(Some(Members { folders, pnpm_settings }))
}

fn load(root: &Path, manifest: Manifest, members: Members) -> Result<Workspace, Error> {
    let manager = PackageManager::detect(root, Some(&manifest));
    let settings = ManagerSettings::load(root, manager, &manifest, members.pnpm_settings);
    let names = &Manifest::FILES[..if manager == PackageManager::Pnpm { 3 } else { 1 }];
    let folders = Vec::from_iter(members.folders);
    let manifests: Vec<_> =
        folders.par_iter().with_min_len(32).map(|dir| Manifest::find(&root.join(dir), names)).collect();
    let found = folders.into_iter().zip(manifests).filter_map(|(dir, manifest)| Some((dir, manifest.transpose()?)));
    let mut packages = vec![Package::new(ROOT_PACKAGE.into(), String::new(), manifest)];
    for (dir, manifest) in without_products(root, found.collect()) {
        let manifest = manifest?;
        let name = manifest.name.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| dir.clone());
        packages.push(Package::new(name, dir, manifest));
    }
    tell_namesakes_apart(&mut packages);
    if let [lone] = &mut packages[..] {
        lone.name = lone.manifest.name.clone().unwrap_or_else(|| ROOT_PACKAGE.into());
    }
    edges::connect(root, &settings, &mut packages);
    let mut workspace = Workspace {
        config: Config::default(),
        borrowed: None,
        nx: NxState::default(),
        root: root.to_owned(),
        packages,
        manager,
        settings,
        notes: Vec::new(),
    };
    peers::configure(&mut workspace)?;
    Ok(workspace)
}

/// Leaves out the manifests that a build has put in an ignored folder of its own package.
fn without_products<T>(root: &Path, mut found: Vec<(String, T)>) -> Vec<(String, T)> {
    let git = GitStatuses::new(root);
    let folders: HashSet<PathBuf> = found.iter().map(|(dir, _)| dir.into()).collect();
    let is_ignored = |path: &Path| {
        git.is_ignored(path, Kind::Dir) == Some(true) && git.status(path, Kind::Dir) == GitStatus::Ignored
    };
    found.retain(|(dir, _)| {
        let holder = Path::new(dir).ancestors().skip(1).find(|above| folders.contains(*above));
        !holder.is_some_and(|holder| is_ignored(&root.join(dir)) && !is_ignored(&root.join(holder)))
    });
    found
}

/// Packages that share a name go by their folders.
fn tell_namesakes_apart(packages: &mut [Package]) {
    let mut counts = HashMap::<String, usize>::new();
    for package in &*packages {
        *counts.entry(package.name.clone()).or_default() += 1;
    }
    for package in packages.iter_mut().skip(1).filter(|package| counts[&package.name] > 1) {
        package.name = package.dir.clone();
    }
}
