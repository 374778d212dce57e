//! Chooses the files that manifests, the lockfile and the package manager's settings refer to.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use rage_model::{file_name, is_within, parent};
use rage_workspace::{
    Error, Manifest, joined,
    prune::{self, Kept, Local, Pruned},
};
use serde_json::Value;

use super::{
    files::{Files, Place, Stage},
    guesses::Guesses,
    mentions,
};

/// The words after which a package manager's command names a workspace package.
const SELECTORS: [&str; 5] = ["-w", "--workspace", "workspace", "-F", "--filter"];

/// Follows references from one file to the next.
pub struct References<'a, 'b> {
    files: &'a mut Files<'b>,
    kept: &'a Kept<'a>,
    /// `None` if the lockfile stays whole.
    pruned: Option<&'a Pruned>,
    /// The root's scripts that the packages' tasks wait for.
    root_tasks: &'a BTreeSet<&'a str>,
    /// The folders whose manifests have been followed.
    followed: BTreeSet<Local>,
    guesses: Guesses,
    /// The programs of packages that only a build makes.
    unbuilt_programs: BTreeSet<String>,
}

/// Adds to `files`, and gives the paths of the packages' programs that only a build makes.
pub fn choose(
    files: &mut Files,
    kept: &Kept,
    pruned: Option<&Pruned>,
    root_tasks: &BTreeSet<&str>,
) -> Result<BTreeSet<String>, Error> {
    let (workspace, packages) = (files.workspace, files.packages);
    let mut references = References {
        files,
        kept,
        pruned,
        root_tasks,
        followed: BTreeSet::new(),
        guesses: Guesses::default(),
        unbuilt_programs: BTreeSet::new(),
    };
    for package in packages.iter().map(|index| &workspace.packages[*index]) {
        references.package(&package.dir, &package.manifest)?;
    }
    for local in pruned.iter().flat_map(|pruned| &pruned.locals) {
        // A package from a registry may link to a folder that only its author has.
        if !matches!(local, Local::Linked(path) if references.is_missing(path)) {
            references.local(local, "the lockfile")?;
        }
    }
    for local @ (Local::Linked(path) | Local::Packed(path)) in &prune::locals_of_overrides(workspace) {
        let is_at_root = references.files.holder(path.as_bytes()) == 0;
        if is_at_root && matches!(references.files.locate(path.as_bytes()), Place::Inside(..)) {
            references.local(local, "an override")?;
        }
    }
    let is_used = |selector: &String| pruned.is_none_or(|pruned| !pruned.unused_patches.contains(selector));
    for (selector, path) in workspace.settings.patches.iter().filter(|(selector, _)| is_used(selector)) {
        references.files.require(path.as_bytes(), Stage::Install, &format!("the patch of {selector}"))?;
    }
    for path in workspace.settings.named_files.iter().filter(|path| workspace.root.join(path).is_file()) {
        if let Place::Inside(real, _) = references.files.locate(path.as_bytes()) {
            references.files.require(path.as_bytes(), Stage::Install, "a setting")?;
            references.guesses.text(references.files, real, Stage::Install)?;
        }
    }
    Ok(references.unbuilt_programs)
}

impl References<'_, '_> {
    fn is_missing(&self, path: &str) -> bool {
        matches!(self.files.locate(path.as_bytes()), Place::Missing)
    }

    /// A workspace package, or a folder that one of them links to.
    fn package(&mut self, dir: &str, manifest: &Manifest) -> Result<(), Error> {
        if !self.followed.insert(Local::Linked(dir.into())) {
            return Ok(());
        }
        let workspace = self.files.workspace;
        // `prepare` builds the package during the install, from files that no script names.
        let stage = if manifest.scripts.contains_key("prepare") { Stage::Install } else { Stage::Build };
        if !dir.is_empty() {
            self.files.require(dir.as_bytes(), stage, "the pruned workspace")?;
        }
        for path in Manifest::FILES.map(|name| joined(dir, name)) {
            if !self.is_missing(&path) {
                self.files.require(path.as_bytes(), Stage::Install, "the install")?;
            }
        }
        for name in prune::settings_files(workspace.manager) {
            self.files.offer(joined(dir, name).as_bytes(), Stage::Install)?;
            if name.starts_with(".pnpmfile") {
                self.guesses.text(self.files, joined(dir, name).into(), Stage::Install)?;
            }
        }
        self.programs(dir, manifest)?;
        self.dependencies(dir, manifest)?;
        self.scripts(dir, manifest)?;
        let is_at_top = |path: &&BString| !dir.is_empty() && parent(path).is_some_and(|above| above == dir);
        let configs: Vec<BString> = self.files.sources_at(dir.as_bytes()).filter(is_at_top).cloned().collect();
        configs.into_iter().try_for_each(|path| self.guesses.text(self.files, path, stage))
    }

    fn dependencies(&mut self, dir: &str, manifest: &Manifest) -> Result<(), Error> {
        for (name, local) in prune::locals(self.files.workspace, dir, manifest) {
            let (Local::Linked(path) | Local::Packed(path)) = &local;
            let is_needed = match self.kept.get(dir) {
                Some(lost) => !lost.contains(name),
                // Not every manager installs the dependencies of a folder that is no workspace package.
                None => matches!(self.files.locate(path.as_bytes()), Place::Inside(..)),
            };
            if is_needed {
                self.local(&local, &format!("the dependency `{name}` in {}", joined(dir, "package.json")))?;
            }
        }
        Ok(())
    }

    /// A manager links a package's program into `.bin` only if the file is there during the install.
    fn programs(&mut self, dir: &str, manifest: &Manifest) -> Result<(), Error> {
        let named = manifest.bin.as_object().into_iter().flat_map(|programs| programs.values());
        let paths = named.chain([&manifest.bin, &manifest.directories["bin"]]).filter_map(Value::as_str);
        for path in paths.map(|path| joined(dir, path)).filter(|path| path != dir) {
            self.files.offer(path.as_bytes(), Stage::Install)?;
            let is_script = [".js", ".cjs", ".mjs"].iter().any(|ending| path.ends_with(ending));
            if is_script && is_within(path.as_bytes(), dir.as_bytes()) && !path.starts_with(['/', '.']) {
                let is_chosen = matches!(self.files.locate(path.as_bytes()), Place::Inside(real, _) if self.files.chosen.contains_key(&real));
                self.unbuilt_programs.extend((!is_chosen).then_some(path));
            }
        }
        Ok(())
    }

    fn local(&mut self, local: &Local, user: &str) -> Result<(), Error> {
        let (Local::Linked(path) | Local::Packed(path)) = local;
        let holder = self.files.holder(path.as_bytes());
        let is_file = self.files.absolute(path.as_bytes()).is_file();
        if !is_file && !self.files.packages.contains(&holder) {
            self.files.more_packages.insert(holder);
            return Ok(());
        }
        let file = self.files.absolute(joined(path, "package.json").as_bytes());
        let manifest = || Manifest::read(&file).unwrap_or_default();
        match local {
            Local::Packed(_) if !self.followed.insert(local.clone()) => Ok(()),
            Local::Packed(_) => {
                self.files.require(path.as_bytes(), Stage::Install, user)?;
                self.dependencies(path, &manifest())
            }
            // A package's build may make the folder, as with `link:./generated`.
            Local::Linked(_) if self.kept.contains_key(path.as_str()) || (holder != 0 && self.is_product(path)) => {
                Ok(())
            }
            Local::Linked(_) => {
                self.files.require(path.as_bytes(), Stage::Build, user)?;
                self.package(path, &manifest())
            }
        }
    }

    fn is_product(&self, path: &str) -> bool {
        self.files.sources_at(path.as_bytes()).next().is_none()
    }

    fn scripts(&mut self, dir: &str, manifest: &Manifest) -> Result<(), Error> {
        let of_install = mentions::install_scripts(&manifest.scripts);
        for (name, script) in &manifest.scripts {
            let stage = if of_install.contains(name.as_str()) { Stage::Install } else { Stage::Build };
            // The root's other scripts, such as `release`, have no part in an image.
            let is_for_image = name.contains("build") || name.contains("start") || self.root_tasks.contains(&**name);
            if dir.is_empty() && stage == Stage::Build && !is_for_image {
                continue;
            }
            if stage == Stage::Install {
                self.packages_named(script)?;
            }
            let patches = mentions::patch_folder(script);
            for word in mentions::in_script(script).iter().filter(|word| patches.as_ref() != Some(word)) {
                self.guesses.word(self.files, dir, word, stage)?;
            }
            patches.map_or(Ok(()), |folder| self.patches(&joined(dir, &folder), stage))?;
        }
        Ok(())
    }

    /// The packages that an install's script names, as in `npm run gen -w other`, and those whose programs it starts.
    fn packages_named(&mut self, script: &str) -> Result<(), Error> {
        let (workspace, words) = (self.files.workspace, mentions::words(script));
        let selectors = words.iter().flat_map(|words| words.windows(2));
        let selectors =
            Vec::from_iter(selectors.filter(|pair| SELECTORS.contains(&pair[0].as_str())).map(|pair| &pair[1]));
        for (index, package) in workspace.packages.iter().enumerate().skip(1) {
            self.files
                .more_packages
                .extend(selectors.iter().any(|it| **it == package.name || **it == package.dir).then_some(index));
            let own_name = package.name.rsplit('/').next().unwrap_or_default();
            for program in
                words.iter().filter_map(|words| words.first()).filter(|_| self.files.packages.contains(&index))
            {
                let bin = &package.manifest.bin;
                if let Some(file) = bin[program].as_str().or(bin.as_str().filter(|_| program == own_name)) {
                    self.guesses.word(self.files, &package.dir, file, Stage::Install)?;
                }
            }
        }
        Ok(())
    }

    /// patch-package fails at a patch for a package that is not installed.
    fn patches(&mut self, folder: &str, stage: Stage) -> Result<(), Error> {
        let is_used = |path: &&BString| {
            let name = file_name(path).to_str_lossy();
            self.pruned.is_none_or(|pruned| mentions::patched_packages(&name).all(|it| pruned.names.contains(&it)))
        };
        let used: Vec<BString> = self.files.sources_at(folder.as_bytes()).filter(is_used).cloned().collect();
        used.iter().try_for_each(|path| self.files.offer(path, stage))
    }
}
