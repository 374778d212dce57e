//! A folder's files in memory, so that a run can be repeated without rage.

use std::{
    collections::BTreeMap,
    fs,
    os::unix::fs::{PermissionsExt, symlink},
    path::{Path, PathBuf},
    time::SystemTime,
};

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Folder,
    Link(PathBuf),
    File { mode: u32, text: String },
}

/// By path relative to the folder.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub nodes: BTreeMap<PathBuf, Node>,
    times: BTreeMap<PathBuf, SystemTime>,
}

impl Snapshot {
    pub fn of(folder: &Path) -> Self {
        let mut snapshot = Self::default();
        let mut pending = vec![folder.to_owned()];
        while let Some(parent) = pending.pop() {
            for path in parent.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
                let metadata = path.symlink_metadata().unwrap();
                let name = path.strip_prefix(folder).unwrap().to_owned();
                snapshot.times.insert(name.clone(), metadata.modified().unwrap());
                let node = if metadata.is_symlink() {
                    Node::Link(path.read_link().unwrap())
                } else if metadata.is_dir() {
                    pending.push(path);
                    Node::Folder
                } else {
                    Node::File { mode: metadata.permissions().mode() & 0o777, text: fs::read_to_string(path).unwrap() }
                };
                snapshot.nodes.insert(name, node);
            }
        }
        snapshot
    }

    /// Makes a folder hold just these files, with their times.
    pub fn write_to(&self, folder: &Path) {
        _ = fs::remove_dir_all(folder);
        fs::create_dir_all(folder).unwrap();
        for (name, node) in &self.nodes {
            let path = folder.join(name);
            match node {
                Node::Folder => fs::create_dir(path).unwrap(),
                Node::Link(target) => symlink(target, path).unwrap(),
                Node::File { mode, text } => {
                    fs::write(&path, text).unwrap();
                    fs::set_permissions(&path, PermissionsExt::from_mode(*mode)).unwrap();
                    fs::File::open(&path).unwrap().set_modified(self.times[name]).unwrap();
                }
            }
        }
    }

    pub fn without(&self, is_unwanted: impl Fn(&Path) -> bool) -> Self {
        let mut rest = self.clone();
        rest.nodes.retain(|path, _| !is_unwanted(path));
        rest
    }

    /// The same, as if it had been made in the checkout at `to`.
    pub fn moved(mut self, from: &Path, to: &Path) -> Self {
        for node in self.nodes.values_mut() {
            if let Node::File { text, .. } = node {
                *text = text.replace(&format!("{}/", from.display()), &format!("{}/", to.display()));
            }
        }
        self
    }
}
