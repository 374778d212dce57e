//! What goes into the pruning of a lockfile, and what comes out.

use std::collections::{BTreeMap, BTreeSet};

use crate::paths::joined;

/// The folders of the workspace packages that stay, each with the names of the dev dependencies that it loses.
pub type Kept<'a> = BTreeMap<&'a str, BTreeSet<&'a str>>;

/// A path that an install uses, relative to the workspace's root.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Local {
    /// A package that the install only links to.
    Linked(String),
    /// A tarball, a patch or a folder whose content goes into `node_modules`.
    Packed(String),
}

impl Local {
    /// The path in a range such as `file:../vendor/a.tgz`, which is written in the folder `from`.
    pub(crate) fn of_range(from: &str, range: &str) -> Option<Self> {
        match range.split_once(':') {
            Some(("link" | "portal", path)) => Some(Self::Linked(joined(from, path))),
            Some(("file" | "exec", path)) => Some(Self::Packed(joined(from, path))),
            None if range.starts_with(['.', '/']) && range.contains('/') => Some(Self::Packed(joined(from, range))),
            _ => None,
        }
    }
}

/// A lockfile with only what some packages need.
#[derive(Debug, Default)]
pub struct Pruned {
    /// Its text.
    pub text: String,
    /// The paths that its entries name.
    pub locals: BTreeSet<Local>,
    /// The keys of `patchedDependencies` that none of its entries uses.
    pub unused_patches: BTreeSet<String>,
    /// The names of the packages that it installs.
    pub names: BTreeSet<String>,
}
