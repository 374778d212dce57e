//! The install, as a task that comes before all others. The package manager does the downloading.

mod builds;
mod launchers;
mod tree;

use std::{os::unix::ffi::OsStrExt, path::Path, process::Command};

use rage_cache::{Digest, Entry, Files, Hasher, Kind, Needles, Restore, Roots, Shelf, Store, child};
use rage_sandbox_user::Process;
use rage_workspace::{PackageManager, Workspace};

pub use launchers::Launcher;

use crate::{Error, Options, Reporter};

/// The scripts that an install runs in the workspace's own packages.
const LIFECYCLE: [&str; 4] = ["preinstall", "install", "postinstall", "prepare"];

fn frozen_install(manager: PackageManager) -> &'static [&'static str] {
    match manager {
        PackageManager::Npm => &["ci"],
        PackageManager::YarnBerry => &["install", "--immutable"],
        _ => &["install", "--frozen-lockfile"],
    }
}

/// How `node_modules` falls short of the lockfile, if it does.
fn shortfall(workspace: &Workspace, store: &Store) -> Option<&'static str> {
    let (root, manager) = (&workspace.root, workspace.manager);
    let lockfile = root.join(manager.lockfile(root)?);
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let record = root.join("node_modules").join(match manager {
        PackageManager::Npm => ".package-lock.json",
        PackageManager::Pnpm => ".pnpm/lock.yaml",
        PackageManager::YarnClassic => ".yarn-integrity",
        PackageManager::YarnBerry => ".yarn-state.yml",
        PackageManager::Bun => "",
    });
    let Some(installed) = modified(&record) else {
        let has_dependencies = workspace.packages.iter().any(|package| package.manifest.required().next().is_some());
        return (has_dependencies && !root.join("node_modules").exists()).then_some("is missing");
    };
    let is_newer = modified(&lockfile)? > installed;
    let content = || Some(Digest::of(&std::fs::read(&lockfile).ok()?));
    let is_current = match manager {
        PackageManager::Npm => !is_newer || workspace.npm_has_installed(&lockfile, &record),
        PackageManager::Pnpm => !is_newer || std::fs::read(&record).ok().map(|bytes| Digest::of(&bytes)) == content(),
        // Their records do not say what was installed, so rage notes which lockfile went with each.
        _ => {
            let key = Hasher::new("install").field(1, format!("{record:?} {installed:?}")).finish();
            let (noted, now) = (store.get::<Digest>(Shelf::Lineage, &key), content()?);
            if !is_newer && noted.is_none() {
                let _ = store.put(Shelf::Lineage, &key, &now);
            }
            !is_newer || noted == Some(now)
        }
    };
    (!is_current).then_some("is behind the lockfile")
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
    if !allowed {
        reporter.warning(&format!("node_modules {problem}; run `{command}`, or pass --install"));
        return Ok(());
    }
    reporter.note(&format!("node_modules {problem}; installing"));
    let files = Files::unremembered(Roots { root: workspace.root.clone(), home: None })?;
    let install = Install { workspace, options, reporter, store, files };
    let can_index = matches!(workspace.manager, PackageManager::Npm | PackageManager::Pnpm);
    if can_index && !options.no_cache && install.store.prepare().is_ok() {
        return install.through_cache();
    }
    install.run(&workspace.root, frozen_install(workspace.manager))
}

struct Install<'a> {
    workspace: &'a Workspace,
    options: &'a Options,
    reporter: &'a dyn Reporter,
    store: Store,
    files: Files,
}

impl Install<'_> {
    fn command(&self, dir: &Path, arguments: &[&str]) -> Command {
        let mut command = Command::new(self.workspace.manager.program());
        command.args(arguments).current_dir(dir).envs(rage_sandbox_user::environment()).stdout(std::io::stderr());
        command
    }

    fn check(&self, arguments: &[&str], status: std::io::Result<std::process::ExitStatus>) -> Result<(), Error> {
        let cause = match status {
            Ok(status) if status.success() => return Ok(()),
            Ok(status) => status.to_string(),
            Err(error) => error.to_string(),
        };
        Err(Error::Install(format!("{} {}", self.workspace.manager.program(), arguments.join(" ")), cause))
    }

    fn run(&self, dir: &Path, arguments: &[&str]) -> Result<(), Error> {
        self.check(
            arguments,
            Process::untraced(&mut self.command(dir, arguments)).and_then(|mut process| process.wait()),
        )
    }

    fn through_cache(&self) -> Result<(), Error> {
        let (root, toolchain) = (&self.workspace.root, builds::toolchain());
        let key = self.key(&toolchain);
        if self.options.force || !self.restore(&key) {
            self.run(root, &[frozen_install(self.workspace.manager), &["--ignore-scripts"]].concat())?;
            let built = self.build_packages(&toolchain).inspect_err(|_| self.mark_unfinished())?;
            // As a plain install leaves them, so that results are shared with those who run one.
            let launchers = Launcher::all(&self.files, self.workspace.packages.iter().map(|it| it.dir.as_str().into()));
            launchers.into_iter().try_for_each(|launcher| launcher.through_links().respell(root))?;
            self.files.forget_all();
            if let Err(error) = self.store_all(&key, &built) {
                self.reporter.warning(&format!("the install could not be stored: {error}"));
            }
        }
        // The root's come last, as they may use the others.
        for package in self.workspace.packages.iter().skip(1).chain(self.workspace.packages.first()) {
            for script in LIFECYCLE.into_iter().filter(|script| package.manifest.scripts.contains_key(*script)) {
                // Asked for `install`, a manager would run its `pre` and `post` too, unless told not to.
                let only = if self.workspace.manager == PackageManager::Npm {
                    "--ignore-scripts"
                } else {
                    "--config.enable-pre-post-scripts=false"
                };
                self.run(&root.join(&package.dir), &[only, "run", script]).inspect_err(|_| self.mark_unfinished())?;
            }
        }
        Ok(())
    }

    /// Makes the next run see that the install is behind.
    fn mark_unfinished(&self) {
        for record in [".package-lock.json", ".pnpm/lock.yaml"] {
            let file = std::fs::File::options()
                .write(true)
                .truncate(true)
                .open(self.workspace.root.join("node_modules").join(record));
            let _ = file.and_then(|file| file.set_modified(std::time::UNIX_EPOCH));
        }
    }

    /// The whole install belongs to one folder, because managers write that folder's path into it.
    fn key(&self, toolchain: &str) -> Digest {
        let mut key = Hasher::new("install");
        key.field(1, self.workspace.root.as_os_str().as_bytes()).field(2, toolchain);
        let manifests = self.workspace.packages.iter().map(|package| child(package.dir.as_bytes(), b"package.json"));
        let settings = [
            self.workspace.manager.lockfile(&self.workspace.root).unwrap_or_default(),
            ".npmrc",
            "pnpm-workspace.yaml",
        ];
        for path in manifests.chain(settings.map(Into::into)) {
            self.files.content(&path).hash_into(key.field(3, &path));
        }
        for (name, value) in rage_sandbox_user::environment() {
            if name == "NODE_ENV" || name.eq_ignore_ascii_case("npm_config_omit") {
                key.field(4, name.as_bytes()).field(5, value.as_bytes());
            }
        }
        key.finish()
    }

    /// Only into a workspace with no `node_modules` at all, so that nothing is overwritten.
    fn restore(&self, key: &Digest) -> bool {
        let is_bare = self.module_folders().all(|folder| self.files.stat(&folder).kind == Kind::Absent);
        let Some(entry) = self.store.entry(key).filter(|entry| is_bare && entry.hazard().is_none()) else {
            return false;
        };
        let restored = Restore::plan(&self.files, &entry, std::iter::empty()).apply(&self.store).is_ok();
        if restored {
            self.reporter.note("restored node_modules from the cache");
        } else {
            self.module_folders().for_each(|folder| _ = std::fs::remove_dir_all(self.files.roots.absolute(&folder)));
        }
        restored
    }

    fn module_folders(&self) -> impl Iterator<Item = bstr::BString> {
        self.workspace.packages.iter().map(|package| child(package.dir.as_bytes(), b"node_modules"))
    }

    fn store_all(&self, key: &Digest, built: &builds::Built) -> std::io::Result<()> {
        for (folder, key) in built.plain.iter().filter(|(_, key)| self.store.package(key).is_none()) {
            self.store.put_package(&self.package_entry(key, folder)?)?;
        }
        if !built.is_repeatable {
            return Ok(());
        }
        let mut outputs = Vec::new();
        for folder in self.module_folders() {
            self.capture(folder, true, &mut outputs)?;
        }
        self.store.put(Shelf::Entries, key, &Entry::of_files("install", outputs))
    }

    fn capture(&self, path: bstr::BString, nested: bool, outputs: &mut Vec<rage_cache::Output>) -> std::io::Result<()> {
        use rage_cache::{Fact, Item, Output, Role};
        let stat = self.files.fresh_stat(&path);
        let item = match self.files.kind(&path) {
            Fact::File { .. } => {
                let (blob, _) =
                    self.store.put_file(&self.files.roots.absolute(&path), stat.size, &Needles::default(), 0)?;
                Item::File { blob, mode: stat.mode }
            }
            Fact::Link(target) => Item::Link(target),
            Fact::Dir => Item::Dir { mode: stat.mode },
            _ => return Ok(()),
        };
        for (name, _) in self.files.listing(&path).unwrap_or_default().iter() {
            if (nested || name != "node_modules")
                && !(path.ends_with(b"node_modules") && (name == ".cache" || name.starts_with(b".vite")))
            {
                self.capture(child(&path, name), nested, outputs)?;
            }
        }
        outputs.push(Output { path, item, role: Role::Own });
        Ok(())
    }

    /// A package's files, relative to its folder.
    fn package_entry(&self, key: &str, folder: &bstr::BString) -> std::io::Result<Entry> {
        let mut outputs = Vec::new();
        self.capture(folder.clone(), false, &mut outputs)?;
        outputs.pop();
        outputs.iter_mut().for_each(|output| output.path = child(b"", &output.path[folder.len() + 1..]));
        Ok(Entry::of_files(key, outputs))
    }
}
