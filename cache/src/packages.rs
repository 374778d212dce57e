//! An index of installed packages by readable key, shared by every project on the machine.
//!
//! `packages/name@version-id` is a link to an entry whose outputs are the package's files.

use std::{
    io,
    path::{Path, PathBuf},
};

use crate::{Digest, Entry, Shelf, Store, format};

fn package_link(store: &Store, key: &str) -> PathBuf {
    store.dir.join("packages").join(key.replace('/', "+"))
}

/// The package under a key.
pub fn get_package(store: &Store, key: &str) -> Option<Entry> {
    let target = std::fs::read_link(package_link(store, key)).ok()?;
    store.entry(&Digest::parse(target.file_name()?.to_str()?)?).filter(|entry| entry.task == key)
}

/// Stores a package under the key in its `task`.
pub fn put_package(store: &Store, entry: &Entry) -> io::Result<()> {
    let name = Digest::of(entry.task.as_bytes());
    store.put(Shelf::Entries, &name, entry)?;
    let target =
        Path::new("..").join(store.path(Shelf::Entries, &name).strip_prefix(&store.dir).map_err(io::Error::other)?);
    let link = tempfile::Builder::new()
        .make_in(&store.ledger.scratch.folder, |path| rage_system::fs::symlink(&target, path))?;
    format::land(link.into_temp_path(), &package_link(store, &entry.task))
}
