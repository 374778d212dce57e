//! Chooses the files that manifests, the lockfile and the package manager's settings refer to.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use rage_model::{child, file_name, is_within, parent};
use rage_workspace::{
    Error, Manifest, joined,
    prune::{self, Kept, Local, Pruned},
};
use serde_json::Value;

use super::{
    files::{Files, Place, Stage},
    mentions,
};

/// What an import may leave off a file's name.
const ENDINGS: [&str; 7] = ["", ".js", ".ts", ".json", ".cjs", ".mjs", ".mts"];

/// A longer text is a bundle or data, such as a release of Yarn, and the paths in it mean nothing here.
const LONGEST_CONFIG: usize = 200_000;

/// Follows references from one file to the next.
pub struct References<'a, 'b> {
    files: &'a mut Files<'b>,
    kept: &'a Kept<'a>,
    /// `None` if the lockfile stays whole.
    pruned: Option<&'a Pruned>,
    /// The root's scripts that the packages' tasks wait for.
    root_tasks: &'a BTreeSet<&'a str>,
    /// The folders and files whose references have been followed.
    followed: BTreeSet<(BString, Stage)>,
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
    let mut references =
        References { files, kept, pruned, root_tasks, followed: BTreeSet::new(), unbuilt_programs: BTreeSet::new() };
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
            references.follow_text(real, Stage::Install)?;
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
        if !self.followed.insert((dir.into(), Stage::Install)) {
            return Ok(());
        }
        let workspace = self.files.workspace;
        if !dir.is_empty() {
            self.files.require(dir.as_bytes(), Stage::Build, "the pruned workspace")?;
        }
        for path in Manifest::FILES.map(|name| joined(dir, name)) {
            if !self.is_missing(&path) {
                self.files.require(path.as_bytes(), Stage::Install, "the install")?;
            }
        }
        for name in prune::settings_files(workspace.manager) {
            self.files.offer(joined(dir, name).as_bytes(), Stage::Install)?;
            if name.starts_with(".pnpmfile") {
                self.follow_text(joined(dir, name).into(), Stage::Install)?;
            }
        }
        self.programs(dir, manifest)?;
        let lost = self.kept.get(dir);
        for (name, local) in prune::locals(workspace, dir, manifest) {
            // The dependencies of a linked folder are installed only if the lockfile has them.
            if lost.is_some_and(|lost| !lost.contains(name)) {
                self.local(&local, &format!("the dependency `{name}` in {}", joined(dir, "package.json")))?;
            }
        }
        self.scripts(dir, manifest)?;
        let is_at_top = |path: &&BString| !dir.is_empty() && parent(path).is_some_and(|above| above == dir);
        let configs: Vec<BString> = self.files.sources_at(dir.as_bytes()).filter(is_at_top).cloned().collect();
        configs.into_iter().try_for_each(|path| self.follow_text(path, Stage::Build))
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
        match local {
            Local::Packed(_) => self.files.require(path.as_bytes(), Stage::Install, user),
            // A package's build may make the folder, as with `link:./generated`.
            Local::Linked(_) if path.is_empty() || (holder != 0 && self.is_product(path)) => Ok(()),
            Local::Linked(_) => {
                self.files.require(path.as_bytes(), Stage::Build, user)?;
                let manifest = Manifest::read(&self.files.absolute(joined(path, "package.json").as_bytes()));
                let is_member = self.kept.contains_key(path.as_str());
                if is_member { Ok(()) } else { self.package(path, &manifest.unwrap_or_default()) }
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
            let patches = mentions::patch_folder(script);
            for word in mentions::in_script(script).iter().filter(|word| patches.as_ref() != Some(word)) {
                self.guess(dir, word, stage)?;
            }
            patches.map_or(Ok(()), |folder| self.patches(&joined(dir, &folder), stage))?;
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

    /// Takes what a word in the folder `dir` names, if it names a source.
    fn guess(&mut self, dir: &str, word: &str, stage: Stage) -> Result<(), Error> {
        let workspace = self.files.workspace;
        let path = joined(dir, word);
        let holder = self.files.holder(path.as_bytes());
        let is_kept = self.files.packages.contains(&holder);
        // The root's scripts serve every package, and a folder such as `..` says nothing about what is needed.
        let is_of_root = self.files.holder(dir.as_bytes()) == 0;
        if (is_of_root && !is_kept) || workspace.packages.iter().any(|it| is_within(it.dir.as_bytes(), path.as_bytes()))
        {
            return Ok(());
        }
        for candidate in ENDINGS.map(|ending| format!("{path}{ending}")) {
            let Place::Inside(real, _) = self.files.locate(candidate.as_bytes()) else { continue };
            if self.files.absolute(&real).is_file() {
                self.files.offer(candidate.as_bytes(), stage)?;
                return self.follow_text(real, stage);
            }
        }
        if is_kept && matches!(self.files.locate(path.as_bytes()), Place::Inside(..)) {
            self.files.offer(path.as_bytes(), Stage::Build)?;
            let index = child(path.as_bytes(), b"index.js");
            self.files.offer(&index, stage)?;
            self.follow_text(index, stage)?;
        }
        Ok(())
    }

    /// Takes what a chosen config or script names.
    fn follow_text(&mut self, path: BString, stage: Stage) -> Result<(), Error> {
        let name = file_name(&path).to_str_lossy();
        // A manifest's paths are followed by their meaning.
        let is_text =
            mentions::may_name_paths(&name) && !(stage == Stage::Install && Manifest::FILES.contains(&&*name));
        if !is_text || !self.files.chosen.contains_key(&path) || !self.followed.insert((path.clone(), stage)) {
            return Ok(());
        }
        let text = rage_workspace::read_text(&self.files.absolute(&path)).unwrap_or_default();
        if text.len() > LONGEST_CONFIG {
            return Ok(());
        }
        let dir = parent(&path).unwrap_or_default().to_str_lossy();
        mentions::in_text(&text).into_iter().try_for_each(|word| self.guess(&dir, word, stage))
    }
}
