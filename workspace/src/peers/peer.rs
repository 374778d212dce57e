//! What rage asks of another runner's config, and the helpers that reading one needs.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use crate::{Borrowed, Config, Error, Package, Workspace};

/// A runner's config files, loaded.
pub trait Peer {
    /// The name of the file at the root.
    fn file(&self) -> &'static str;
    /// The same graph, variables and persistence as rage's settings, and what has no part in them.
    fn translate(&self, workspace: &Workspace) -> (Config, Borrowed);
    /// The globs that a task lists as its own inputs, as `rage.json` would have them.
    fn inputs(&self, workspace: &Workspace, package: usize, task: &str) -> Vec<String>;
    /// `None` if the runner would not cache the task.
    fn declaration(&self, workspace: &Workspace, package: usize, task: &str) -> Option<Declaration>;
}

/// What another runner believes about a task. Globs are as in `rage.json`.
#[derive(Debug, Default)]
pub struct Declaration {
    /// The files whose change makes it miss.
    pub hashed: Vec<FileSet>,
    /// The tasks whose rerun makes it miss, by package and name. With no name, all of a package's.
    pub follows: Vec<(usize, Option<String>)>,
    /// What a hit restores.
    pub outputs: Vec<String>,
}

/// Files by glob.
#[derive(Debug)]
pub struct FileSet {
    /// The package that the globs start at.
    pub package: usize,
    /// With `!` for those that take files out.
    pub globs: Vec<String>,
    /// Whether files that git ignores count.
    pub with_ignored: bool,
}

pub fn read_optional<T: serde::de::DeserializeOwned>(file: &Path) -> Result<Option<T>, Error> {
    match crate::read_json(file) {
        Err(Error::Io(error)) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        found => found.map(Some),
    }
}

pub fn id(package: &Package, task: &str) -> String {
    format!("{}#{task}", package.name)
}

pub type Unused = BTreeMap<String, serde_json::Value>;

pub fn note_unused(keys: &Unused, ignored: &mut BTreeSet<String>) {
    let is_remark = |key: &&String| matches!(key.as_str(), "$schema" | "//" | "description");
    ignored.extend(keys.keys().filter(|key| !is_remark(key)).cloned());
}

/// Other runners put up with names that lead nowhere. In `rage.json` they are mistakes.
pub fn drop_dangling(config: &mut Config, workspace: &Workspace, borrowed: &mut Borrowed) {
    let Borrowed { file, ignored, mistakes, .. } = borrowed;
    let has_package = |id: &str| id.split_once('#').is_none_or(|(name, _)| workspace.package_named(name).is_some());
    ignored.extend(config.tasks.extract_if(.., |key, _| !has_package(key)).map(|(key, _)| key));
    let known = config.clone();
    for (key, task) in &mut config.tasks {
        let is_dangling = |written: &mut String| !workspace.may_depend_on(&known, key, written);
        for written in
            task.depends_on.iter_mut().chain(&mut task.with).flat_map(|list| list.extract_if(.., is_dangling))
        {
            // `^build` under `build` is no mistake, even where no package has that script.
            if written.strip_prefix('^') != Some(key) {
                mistakes.push(format!("in {file}, `{key}` depends on `{written}`, which names nothing"));
            }
        }
    }
}
