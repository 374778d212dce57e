//! A temporary folder for copies of the checkout.

use std::{
    ffi::{OsStr, OsString},
    io,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use bstr::ByteSlice;
use rage_model::{cancel, os_path};
use tempfile::TempDir;

/// Only its user can enter it, as a copy may hold secrets. It is removed when it is dropped.
pub struct Scratch {
    /// With no link in it.
    pub path: PathBuf,
    folder: TempDir,
}

impl Scratch {
    pub fn new(prefix: &str) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix(prefix).tempdir()?;
        rage_system::fs::set_mode(&folder, 0o700)?;
        Ok(Self { path: folder.path().canonicalize()?, folder })
    }
}

impl Drop for Scratch {
    /// Removing a large copy takes longer than an interrupted run has, so another process does that.
    fn drop(&mut self) {
        let mut remover = Command::new("rm");
        remover.arg("-rf").arg(&self.path).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        self.folder.disable_cleanup(cancel::is_interrupted() && remover.spawn().is_ok());
    }
}

/// A variable's value for a copy: with the copy's path wherever it has the checkout's.
pub fn moved(value: &OsStr, checkout: &Path, copy: &Path) -> OsString {
    let [from, to] = [checkout, copy].map(|path| path.as_os_str().as_encoded_bytes());
    os_path(&value.as_encoded_bytes().replace(from, to)).into()
}
