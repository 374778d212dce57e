//! The files that go into a pruned workspace, with the links that lead to them and all that their own links lead to.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::PathBuf,
};

use bstr::{BStr, BString, ByteSlice};
use rage_model::{REPOSITORY_FOLDER, child, file_name, os_path, parent};
use rage_plugin::secrets::is_secret_file;
use rage_workspace::{Error, Manifest, Workspace};

/// After this many links in one path, the kernel too takes them for a loop.
const MOST_LINKS: usize = 40;

/// When an image first needs a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// When dependencies are installed.
    Install,
    /// When tasks run.
    Build,
}

/// Where a path leads.
pub enum Place {
    /// To this path, which has no links, by way of these links.
    Inside(BString, Vec<BString>),
    Outside,
    Missing,
}

/// A choice of files that is being made.
pub struct Files<'a> {
    pub workspace: &'a Workspace,
    /// The packages that stay.
    pub packages: &'a BTreeSet<usize>,
    /// The files that git does not ignore.
    pub sources: &'a BTreeSet<BString>,
    pub uses_gitignore: bool,
    pub chosen: BTreeMap<BString, Stage>,
    /// The packages that turned out to be needed too.
    pub more_packages: BTreeSet<usize>,
}

impl Files<'_> {
    pub fn absolute(&self, path: &[u8]) -> PathBuf {
        self.workspace.root.join(os_path(path))
    }

    pub fn holder(&self, path: &[u8]) -> usize {
        self.workspace.package_holding(os_path(path))
    }

    pub fn locate(&self, path: &[u8]) -> Place {
        let names = |path: &[u8]| path.rsplit_str("/").map(BString::from).collect::<Vec<_>>();
        let (mut real, mut links, mut pending) = (BString::default(), Vec::new(), names(path));
        let beyond = || if self.absolute(path).exists() { Place::Outside } else { Place::Missing };
        if path.starts_with(b"/") {
            return beyond();
        }
        while let Some(name) = pending.pop() {
            match name.as_bytes() {
                b"" | b"." => {}
                b".." if real.is_empty() => return beyond(),
                b".." => real = parent(&real).unwrap_or_default().into(),
                _ => {
                    let next = child(&real, &name);
                    match self.absolute(&next).read_link() {
                        Ok(target) if target.is_absolute() => return beyond(),
                        Ok(_) if links.len() == MOST_LINKS => return Place::Missing,
                        Ok(target) => {
                            pending.extend(names(&rage_system::fs::with_slashes(&target)));
                            links.push(next);
                        }
                        Err(_) => real = next,
                    }
                }
            }
        }
        if self.absolute(&real).exists() { Place::Inside(real, links) } else { Place::Missing }
    }

    /// Takes a file or a folder that must be there, even if git ignores all of it. `user` says what needs it.
    pub fn require(&mut self, path: &[u8], stage: Stage, user: &str) -> Result<(), Error> {
        let problem = match self.locate(path) {
            Place::Inside(real, links) => {
                // No task builds a folder that is in no package, such as `vendor/a`, so its `dist` must come along.
                let is_vendored = !path.is_empty() && self.holder(path) == 0;
                let with_ignored = !self.uses_gitignore || is_vendored || self.sources_at(&real).next().is_none();
                return self.take(&real, links, stage, with_ignored);
            }
            Place::Outside => "is outside the workspace, or behind an absolute link, so it cannot be copied",
            Place::Missing => "does not exist",
        };
        let cause = format!("{user} needs {}, which {problem}", path.as_bstr());
        Err(Error::Invalid { file: self.workspace.root.clone(), line: None, cause })
    }

    /// Takes a file or a folder if it is there, without what git ignores.
    pub fn offer(&mut self, path: &[u8], stage: Stage) -> Result<(), Error> {
        match self.locate(path) {
            Place::Inside(real, links) => self.take(&real, links, stage, !self.uses_gitignore),
            // A link that leads out of the workspace is judged as a link.
            Place::Outside | Place::Missing if self.sources.contains(path.as_bstr()) => self.add(path.into(), stage),
            Place::Outside | Place::Missing => Ok(()),
        }
    }

    /// The sources that are the path itself, or lie below it.
    pub fn sources_at(&self, path: &[u8]) -> impl Iterator<Item = &BString> {
        let (path, prefix) = (BString::from(path), child(path, b"_"));
        let prefix = BString::from(&prefix[..prefix.len() - 1]);
        let below = self.sources.range(prefix.clone()..).take_while(move |it| it.starts_with(&prefix));
        self.sources.get(&path).into_iter().chain(below)
    }

    fn take(&mut self, real: &[u8], links: Vec<BString>, stage: Stage, with_ignored: bool) -> Result<(), Error> {
        let mut paths: Vec<BString> = self.sources_at(real).cloned().collect();
        if with_ignored && !real.split_str("/").any(|name| is_never_copied(name.as_bstr())) {
            self.list_all(real.into(), &mut paths)?;
        }
        // A folder does not bring the packages in it that are left out.
        let top = self.holder(real);
        paths.retain(|path| Some(self.holder(path)).is_some_and(|it| it == top || self.packages.contains(&it)));
        for link in links.into_iter().filter(|_| !paths.is_empty()) {
            self.mark(link, stage);
        }
        paths.into_iter().try_for_each(|path| self.add(path, stage))
    }

    fn list_all(&self, path: BString, found: &mut Vec<BString>) -> Result<(), Error> {
        if !fs_err::symlink_metadata(self.absolute(&path))?.is_dir() {
            found.push(path);
            return Ok(());
        }
        for entry in fs_err::read_dir(self.absolute(&path))? {
            let name = entry?.file_name();
            let is_secret = || self.uses_gitignore && is_secret_file(&self.absolute(&path).join(&name));
            if !is_never_copied(name.as_encoded_bytes().as_bstr()) && !is_secret() {
                self.list_all(child(&path, name.as_encoded_bytes()), found)?;
            }
        }
        Ok(())
    }

    /// Whether that is news: the file was not chosen, or only for a later stage.
    fn mark(&mut self, path: BString, stage: Stage) -> bool {
        self.chosen.get(&path).is_none_or(|known| stage < *known) && {
            self.chosen.insert(path, stage);
            true
        }
    }

    fn add(&mut self, path: BString, stage: Stage) -> Result<(), Error> {
        // git also lists submodules, and files that have been deleted.
        let Ok(kind) = self.absolute(&path).symlink_metadata() else { return Ok(()) };
        // A committed `.pnp.cjs` would take the place of the one that the image's install writes.
        if !(kind.is_file() || kind.is_symlink()) || path.starts_with(b".pnp.") || self.would_revive_package(&path) {
            return Ok(());
        }
        if !kind.is_symlink() {
            self.mark(path, stage);
            return Ok(());
        }
        let is_relative = fs_err::read_link(self.absolute(&path))?.is_relative();
        match self.locate(&path) {
            // Nothing suggests that the image needs this link at the root.
            Place::Outside if stage == Stage::Build && parent(&path).unwrap_or_default().is_empty() => Ok(()),
            Place::Outside if is_relative => self.require(&path, stage, "the pruned workspace"),
            Place::Inside(real, links) if self.mark(path.clone(), stage) => {
                let holder = self.holder(&real);
                self.more_packages.extend((real == self.workspace.packages[holder].dir).then_some(holder));
                self.take(&real, links, stage, !self.uses_gitignore)
            }
            // What an absolute or a broken link leads to may be there in the image.
            _ => {
                self.mark(path, stage);
                Ok(())
            }
        }
    }

    /// Whether a file would make a package of a folder that is left out. The lockfile would then lack that package.
    fn would_revive_package(&self, path: &[u8]) -> bool {
        Manifest::FILES.iter().chain(&["project.json"]).any(|name| file_name(path) == name) && {
            let holder = self.holder(path);
            !self.packages.contains(&holder) && parent(path).unwrap_or_default() == self.workspace.packages[holder].dir
        }
    }
}

pub fn is_never_copied(name: &BStr) -> bool {
    name == "node_modules" || name == REPOSITORY_FOLDER
}
