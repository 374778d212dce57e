//! Runs the install scripts of dependencies, or takes their result from another project on this machine.

use std::{
    collections::{BTreeMap, BTreeSet},
    process::Command,
};

use bstr::{BString, ByteSlice};
use rage_cache::{Digest, Entry, Files, Hasher, Roots, Shelf, get_package, is_inside, is_within, put_package};
use rage_engine::outputs::write_entry;
use rage_model::OrLog;
use rage_runner::Error;
use rage_sandbox_user::{Change, Found, Trace, Uses};

use crate::{
    installer::Installer,
    tree::{Installed, scan},
};

pub struct Built {
    /// The folder and key of each registry package that has no install script.
    pub plain: Vec<(BString, String)>,
    /// The lockfile alone decides what is in `node_modules`.
    pub is_repeatable: bool,
}

/// What compiled code depends on, besides its source.
pub fn toolchain() -> String {
    const SCRIPT: &str =
        "[process.versions.modules, process.arch, process.report.getReport().header.glibcVersionRuntime].join()";
    let node = Command::new("node").args(["-p", SCRIPT]).output().map(|output| output.stdout).unwrap_or_default();
    format!("{} {}", Entry::this_platform(), node.trim().as_bstr())
}

/// Says that a key was taken of a package that is built already. It leads to that build's entry, and goes with it.
fn built_mark(key: &str) -> Digest {
    Hasher::new("built").field(1, key).finish()
}

type Tree = BTreeMap<BString, Installed>;

/// A package and all that it loads, each after its own dependencies.
fn closure<'a>(tree: &'a Tree, folder: &'a BString, seen: &mut BTreeSet<&'a BString>, order: &mut Vec<&'a BString>) {
    if seen.insert(folder) {
        for next in tree.get(folder).into_iter().flat_map(|package| &package.dependencies) {
            closure(tree, next, seen, order);
        }
        order.push(folder);
    }
}

pub fn build_packages(
    installer: &Installer,
    integrities: &BTreeMap<String, String>,
    toolchain: &str,
) -> Result<Built, Error> {
    installer.files.forget_all();
    let tree = scan(&installer.files, installer.module_folders().collect());
    // A patched package is not what its integrity says.
    let integrity =
        |folder: &BString| integrities.get(&tree.get(folder)?.id).filter(|_| !folder.contains_str("patch_hash"));
    let mut seen = BTreeSet::new();
    let mut order = Vec::new();
    for folder in tree.keys() {
        closure(&tree, folder, &mut seen, &mut order);
    }
    let scripted = order.into_iter().filter(|folder| tree.get(*folder).is_some_and(|package| package.has_scripts));
    // Every id is taken before any script changes the sources.
    let keyed: Vec<_> = scripted
        .map(|folder| (folder, integrity(folder).map(|_| build_key(installer, &tree, folder, toolchain))))
        .collect();
    let mut is_repeatable = tree.keys().all(|folder| integrity(folder).is_some());
    for (folder, key) in &keyed {
        let id = &tree[*folder].id;
        let known = key.as_ref().filter(|_| !installer.options.force);
        // pnpm leaves a package that it has already as it is, built.
        if known.is_some_and(|key| installer.store.get::<Digest>(Shelf::Lineage, &built_mark(key)).is_some()) {
            continue;
        }
        if known.is_some_and(|key| reuse(installer, key, folder)) {
            installer.reporter.note(&format!("reused the build of {id}"));
        } else {
            is_repeatable &= build(installer, id, folder, key.as_deref())?;
        }
    }
    installer.files.forget_installed();
    for (folder, key) in keyed.iter().filter_map(|(folder, key)| Some((folder, key.as_ref()?))) {
        if get_package(&installer.store, key).is_some() {
            // If the mark cannot be stored, the next install builds the package again.
            installer
                .store
                .put(
                    Shelf::Lineage,
                    &built_mark(&build_key(installer, &tree, folder, toolchain)),
                    &Digest::of(key.as_bytes()),
                )
                .or_log("store a package's build");
        }
    }
    let plain = tree.iter().filter(|(_, package)| !package.has_scripts).filter_map(|(folder, package)| {
        let integrity: String = integrity(folder)?.chars().take(100).map(|c| if c == '/' { '_' } else { c }).collect();
        Some((folder.clone(), format!("{}-{integrity}", package.id)))
    });
    Ok(Built { plain: plain.collect(), is_repeatable })
}

/// `name@version-` and a Merkle hash over the package's source, that of all it loads, and the toolchain.
fn build_key(installer: &Installer, tree: &Tree, folder: &BString, toolchain: &str) -> String {
    let mut id = Hasher::new("build id");
    let mut order = Vec::new();
    closure(tree, folder, &mut BTreeSet::new(), &mut order);
    for folder in &order {
        installer.files.package(folder).hash_into(&mut id);
    }
    format!("{}-{}", tree[folder].id, &id.field(1, toolchain).finish().to_string()[..32])
}

fn reuse(installer: &Installer, key: &str, folder: &BString) -> bool {
    let Some(entry) = get_package(&installer.store, key).filter(|entry| entry.hazard().is_none()) else { return false };
    let inside = Files::unremembered(Roots { root: installer.files.roots.absolute(folder), home: None });
    let is_whole = entry.blobs().all(|blob| installer.store.holds(&blob));
    is_whole && inside.is_ok_and(|files| write_entry(&entry, &files, &installer.store).is_ok())
}

/// Has the package manager build a package, which it does only if its own settings allow. True if the build
/// kept to `node_modules`.
fn build(installer: &Installer, id: &str, folder: &BString, key: Option<&str>) -> Result<bool, Error> {
    let root = &installer.workspace.root;
    let source = installer.files.package(folder);
    let name = id.rsplit_once('@').map_or(id, |(name, _)| name);
    let is_pnpm = installer.workspace.manager == rage_workspace::PackageManager::Pnpm;
    let arguments = if is_pnpm { vec!["rebuild", "--recursive", name] } else { vec!["rebuild", id] };
    let trace = match rage_runner::trace(installer.options.sandbox, installer.command(root, &arguments)) {
        Ok((trace, status)) => installer.check(&arguments, Ok(status)).map(|()| Some(trace)),
        Err(Error::NoTracer(_)) => installer.run(root, &arguments).map(|()| None),
        Err(error) => Err(error),
    }?;
    installer.files.forget_all();
    installer.files.forget_installed();
    let is_contained = trace.is_some_and(|trace| is_contained(installer, &trace, folder));
    // If nothing changed, the manager may have declined. That must not stand for a build elsewhere.
    if let Some(key) = key.filter(|_| is_contained && installer.files.package(folder) != source) {
        let stored = installer.package_entry(key, folder).and_then(|entry| put_package(&installer.store, &entry));
        if let Err(error) = stored {
            installer.reporter.warning(&format!("the build of {id} could not be stored: {error}"));
        }
    }
    Ok(is_contained)
}

/// Whether a build had nothing to do with this project: code generators, for one, read and write outside themselves.
fn is_contained(installer: &Installer, trace: &Trace, folder: &BString) -> bool {
    const MANAGERS_OWN: [&str; 6] =
        ["package.json", "lock.json", "lock.yaml", "shrinkwrap.json", "workspace.yaml", "npmrc"];
    const MANAGERS_STATE: [&str; 5] =
        ["/.bin", "/.modules.yaml", "/.pnpm-workspace-state", "/.package-lock", "/lock.yaml"];
    trace.gap.is_none()
        && trace.accesses.iter().all(|access| {
            let path = installer.files.roots.portable(access.path.as_bytes());
            let in_modules = path.contains_str("node_modules/");
            let is_managers = MANAGERS_OWN.iter().any(|name| path.ends_with_str(name));
            match access.change {
                _ if !is_inside(&path) || is_within(&path, folder) => true,
                Change::Removed if access.found == Found::Absent => true,
                Change::None | Change::Edited => in_modules || is_managers || !access.uses.contains(Uses::READ),
                _ => MANAGERS_STATE.iter().any(|own| path.contains_str(own)) || path.ends_with(b"node_modules"),
            }
        })
}
