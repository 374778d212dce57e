//! What a build has left in a checkout.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;

use crate::shell::output;

/// The hash of each file that git does not track, but for what is installed and what Nx keeps for itself.
pub fn hash_untracked(checkout: &Path) -> Result<BTreeMap<PathBuf, blake3::Hash>> {
    let list = ["ls-files", "-z", "--others", "--modified", "--exclude=node_modules", "--exclude=.nx"];
    let paths = output(Command::new("git").args(list).current_dir(checkout))?;
    let hash = |path: &str| Some((path.into(), blake3::hash(&fs_err::read(checkout.join(path)).ok()?)));
    Ok(paths.split('\0').filter_map(hash).collect())
}
