//! Makes what a fresh clone would be if everything in the checkout were committed.

use std::{
    io,
    path::{Path, PathBuf},
};

use bstr::ByteSlice;
use rage_cache::os_path;
use rage_model::{OrLog, cancel};
use rage_plugin::is_tool_cache;
use rage_runner::Error;
use rage_workspace::{Workspace, git};

/// Copies files from a checkout to the same places below another folder.
struct Copier<'a> {
    from: &'a Path,
    to: &'a Path,
}

/// Copies the whole repository into `parent`, and gives the workspace's root there.
pub fn clean_copy(workspace: &Workspace, parent: &Path, with_modules: bool) -> Result<PathBuf, Error> {
    let root = &workspace.root;
    let top =
        git::git(root, &["rev-parse", "--show-toplevel"]).ok().map(|line| PathBuf::from(os_path(line.trim_end())));
    let from = top.as_deref().filter(|top| root.starts_with(top)).unwrap_or(root);
    let to = &parent.join(from.file_name().unwrap_or("workspace".as_ref()));
    fs_err::create_dir_all(to)?;
    if top.is_some() {
        // A local clone would link to the repository's objects, which changes their times.
        // git starts in the repository, where it gets none of a hook's variables: those would have it write there.
        git::git(
            from,
            &["clone", "-q", "--no-local", "--depth=1", "--no-checkout", "--origin=origin", ".", &to.to_string_lossy()],
        )?;
        // A task that pushes must not reach the user's repository.
        git::git(to, &["remote", "remove", "origin"])?;
    }
    let copier = Copier { from, to };
    for file in git::source_files(from).iter().map(|file| os_path(file)) {
        // A tracked file may have been deleted.
        if from.join(file).symlink_metadata().is_ok() {
            fs_err::create_dir_all(to.join(file).parent().unwrap_or(to))?;
            copier.copy(file)?;
        }
    }
    if top.is_some() {
        git::git(to, &["add", "--all", "--force"])?;
    }
    let below = root.strip_prefix(from).unwrap_or(root);
    for package in workspace.packages.iter().filter(|_| with_modules) {
        let modules = below.join(&package.dir).join("node_modules");
        if from.join(&modules).is_dir() {
            // If it is a link, git may have listed it. Tools write their caches there, so the copy gets a real folder.
            std::fs::remove_file(to.join(&modules)).or_log("remove a copied link");
            copier.copy(&modules)?;
        }
    }
    Ok(to.join(below).components().collect())
}

fn is_nested(modules: &Path) -> bool {
    modules.parent().is_some_and(|folder| folder.iter().any(|name| name == "node_modules"))
}

impl Copier<'_> {
    fn copy(&self, relative: &Path) -> io::Result<()> {
        cancel::check()?;
        let (source, target) = (self.from.join(relative), self.to.join(relative));
        let metadata = match relative.ends_with("node_modules") && source.is_dir() && !is_nested(relative) {
            true => fs_err::metadata(&source)?,
            false => fs_err::symlink_metadata(&source)?,
        };
        if metadata.is_dir() {
            fs_err::create_dir_all(&target)?;
            for entry in fs_err::read_dir(&source)? {
                let inner = relative.join(entry?.file_name());
                if !is_tool_cache(inner.as_os_str().as_encoded_bytes()) && !inner.ends_with(".git") {
                    self.copy(&inner)?;
                }
            }
        } else if target.symlink_metadata().is_ok() {
            // It was copied with a folder above it.
        } else if metadata.is_symlink() {
            let leads_to = fs_err::read_link(&source)?;
            let inside = leads_to.strip_prefix(self.from).map(|rest| self.to.join(rest));
            rage_system::fs::symlink(inside.as_ref().unwrap_or(&leads_to), target)?;
        } else if metadata.is_file() {
            // A package manager writes the checkout's path into its launchers and its own notes.
            if relative
                .parent()
                .is_some_and(|folder| folder.ends_with("node_modules") || folder.ends_with("node_modules/.bin"))
            {
                let [from, to] = [self.from, self.to].map(|path| path.as_os_str().as_encoded_bytes());
                fs_err::write(&target, fs_err::read(&source)?.replace(from, to))?;
                fs_err::set_permissions(&target, metadata.permissions())?;
            } else {
                fs_err::copy(&source, &target)?;
            }
            std::fs::File::open(target)?.set_modified(metadata.modified()?)?;
        }
        Ok(())
    }
}
