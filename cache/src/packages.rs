//! An index of installed packages by readable key, shared by every project on the machine.
//!
//! `packages/name@version-id` is a link to an entry whose outputs are the package's files.

use std::{
    io,
    path::{Path, PathBuf},
};

use crate::{Digest, Entry, Shelf, Store, format};

impl Store {
    fn package_link(&self, key: &str) -> PathBuf {
        self.dir.join("packages").join(key.replace('/', "+"))
    }

    /// The package under a key.
    pub fn package(&self, key: &str) -> Option<Entry> {
        let target = std::fs::read_link(self.package_link(key)).ok()?;
        self.entry(&Digest::parse(target.file_name()?.to_str()?)?).filter(|entry| entry.task == key)
    }

    /// Stores a package under the key in its `task`.
    pub fn put_package(&self, entry: &Entry) -> io::Result<()> {
        let name = Digest::of(entry.task.as_bytes());
        self.put(Shelf::Entries, &name, entry)?;
        let target =
            Path::new("..").join(self.path(Shelf::Entries, &name).strip_prefix(&self.dir).map_err(io::Error::other)?);
        let link =
            tempfile::Builder::new().make_in(self.scratch(), |path| std::os::unix::fs::symlink(&target, path))?;
        format::land(link.into_temp_path(), &self.package_link(&entry.task))
    }
}
