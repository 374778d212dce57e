//! A temporary folder for copies of the checkout.

use std::{
    fs::Permissions,
    io,
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    process::{Command, Stdio},
};

use rage_model::cancel;
use tempfile::TempDir;

/// Only its user can enter it, as a copy may hold secrets. It is removed when it is dropped.
pub struct Scratch {
    /// With no link in it.
    pub path: PathBuf,
    folder: TempDir,
}

impl Scratch {
    pub fn new(prefix: &str) -> io::Result<Self> {
        let folder = tempfile::Builder::new().prefix(prefix).permissions(Permissions::from_mode(0o700)).tempdir()?;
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
