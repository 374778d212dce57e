//! Finds out whether an install is needed, and does it through the cache.

use std::collections::BTreeMap;

use rage_cache::{Digest, Entry, Files, Hasher, Kind, Roots, Shelf, Store, child, get_package, put_package};
use rage_engine::outputs::write_entry;
use rage_model::OrLog;
use rage_runner::{Error, Options, Reporter};
use rage_workspace::{PackageManager, Workspace, lockfile};

use crate::{builds, installer::Installer, lifecycle, shortfall::shortfall};

fn frozen_install(manager: PackageManager) -> &'static [&'static str] {
    match manager {
        PackageManager::Npm => &["ci"],
        PackageManager::YarnBerry => &["install", "--immutable"],
        _ => &["install", "--frozen-lockfile"],
    }
}

/// Installs if that is needed and `allowed`. If it is only needed, says how.
pub fn ensure_installed(
    workspace: &Workspace,
    options: &Options,
    allowed: bool,
    reporter: &dyn Reporter,
) -> Result<(), Error> {
    let store = Store::new(&options.cache_dir);
    let Some(problem) = shortfall(workspace, &store) else { return Ok(()) };
    let command = format!("{} {}", workspace.manager.program(), frozen_install(workspace.manager).join(" "));
    let subject = if workspace.settings.is_plug_and_play { "the Plug'n'Play install" } else { "node_modules" };
    if !allowed {
        reporter.warning(&format!("{subject} {problem}; run `{command}`, or pass --install"));
        return Ok(());
    }
    reporter.note(&format!("{subject} {problem}; installing"));
    let files = Files::unremembered(Roots { root: workspace.root.clone(), home: None })?;
    let installer = Installer { workspace, options, reporter, store, files };
    // With a setting that rage does not know, the packages may be elsewhere than in `node_modules`.
    let may_cache =
        workspace.settings.unknown.is_none() && !lifecycle::must_come_first(workspace) && options.uses_cache();
    let integrities = may_cache.then(|| lockfile::integrities(workspace)).flatten();
    if let Some(integrities) = integrities.filter(|_| installer.store.prepare().is_ok()) {
        return through_cache(&installer, &integrities);
    }
    installer.run(&workspace.root, frozen_install(workspace.manager))
}

fn through_cache(installer: &Installer, integrities: &BTreeMap<String, String>) -> Result<(), Error> {
    let root = &installer.workspace.root;
    let toolchain = builds::toolchain();
    let key = key(installer, &toolchain);
    let is_restored = !installer.options.force && restore(installer, &key);
    let has_scripts = lifecycle::has_workspace_scripts(installer.workspace);
    let finish = || after_install(installer, || lifecycle::finish(installer));
    if !is_restored {
        installer.run(root, &[frozen_install(installer.workspace.manager), &["--ignore-scripts"]].concat())?;
        let built = after_install(installer, || builds::build_packages(installer, integrities, &toolchain))?;
        // What the workspace's own scripts make is never stored.
        if !has_scripts {
            finish()?;
        }
        installer.files.forget_all();
        if let Err(error) = store_all(installer, &key, &built) {
            installer.reporter.warning(&format!("the install could not be stored: {error}"));
        }
    }
    if has_scripts { finish() } else { Ok(()) }
}

/// Does a step that belongs to the install, and keeps the manager's record true to it.
fn after_install<T>(installer: &Installer, step: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    // npm drops its record once a package's folder is newer.
    let record = installer.workspace.root.join("node_modules/.package-lock.json");
    let recorded = std::fs::read(&record);
    let result = step().inspect_err(|_| mark_unfinished(installer))?;
    recorded.map_or(Ok(()), |content| fs_err::write(record, content))?;
    Ok(result)
}

/// Makes the next run see that the install is behind.
fn mark_unfinished(installer: &Installer) {
    for record in [".package-lock.json", ".pnpm/lock.yaml"] {
        let file = std::fs::File::options()
            .write(true)
            .truncate(true)
            .open(installer.workspace.root.join("node_modules").join(record));
        file.and_then(|file| file.set_modified(std::time::UNIX_EPOCH)).or_log("mark an install as unfinished");
    }
}

/// The whole install belongs to one folder, because managers write that folder's path into it.
fn key(installer: &Installer, toolchain: &str) -> Digest {
    let mut key = Hasher::new("install");
    key.field(1, installer.workspace.root.as_os_str().as_encoded_bytes()).field(2, toolchain);
    let manifests = installer.workspace.packages.iter().map(|package| child(package.dir.as_bytes(), b"package.json"));
    let settings = [
        installer.workspace.manager.lockfile(&installer.workspace.root).unwrap_or_default(),
        ".npmrc",
        "pnpm-workspace.yaml",
    ];
    for path in manifests.chain(settings.map(Into::into)) {
        installer.files.content(&path).hash_into(key.field(3, &path));
    }
    for (name, value) in rage_sandbox_user::environment() {
        if name == "NODE_ENV" || name.eq_ignore_ascii_case("npm_config_omit") {
            key.field(4, name.as_encoded_bytes()).field(5, value.as_encoded_bytes());
        }
    }
    key.finish()
}

/// Only into a workspace with no `node_modules` at all, so that nothing is overwritten.
fn restore(installer: &Installer, key: &Digest) -> bool {
    let is_bare = installer.module_folders().all(|folder| installer.files.stat(&folder).kind == Kind::Absent);
    let Some(entry) = installer.store.entry(key).filter(|entry| is_bare && entry.hazard().is_none()) else {
        return false;
    };
    let restored = write_entry(&entry, &installer.files, &installer.store).is_ok();
    if restored {
        installer.reporter.note("restored node_modules from the cache");
    } else {
        for folder in installer.module_folders() {
            std::fs::remove_dir_all(installer.files.roots.absolute(&folder)).or_log("remove a partial install");
        }
    }
    restored
}

fn store_all(installer: &Installer, key: &Digest, built: &builds::Built) -> std::io::Result<()> {
    for (folder, key) in built.plain.iter().filter(|(_, key)| get_package(&installer.store, key).is_none()) {
        put_package(&installer.store, &installer.package_entry(key, folder)?)?;
    }
    if !built.is_repeatable {
        return Ok(());
    }
    let mut outputs = Vec::new();
    for folder in installer.module_folders() {
        installer.capture(folder, true, &mut outputs)?;
    }
    installer.store.put(Shelf::Entries, key, &Entry::of_files("install", outputs))
}
