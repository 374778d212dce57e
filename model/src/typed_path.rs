//! Absolute and portable paths as types, so that one cannot be passed for the other.

use std::{
    borrow::Borrow,
    fmt,
    ops::Deref,
    path::{Path, PathBuf},
};

use bstr::{BStr, BString, ByteSlice};
use ref_cast::{RefCastCustom, ref_cast_custom};

use crate::{Roots, path};

/// A path from the root of the file system. [`Self::to_portable`] gives the form in which results have it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct AbsolutePath(PathBuf);

impl AbsolutePath {
    /// For the file system.
    pub fn as_path(&self) -> &Path {
        &self.0
    }

    /// For showing and comparing.
    pub fn as_bytes(&self) -> &[u8] {
        self.0.as_os_str().as_encoded_bytes()
    }

    /// The portable form, in the checkout and the home folder of `roots`.
    pub fn to_portable(&self, roots: &Roots) -> PortablePathBuf {
        PortablePathBuf(roots.portable(self.as_bytes()).into())
    }
}

impl From<PathBuf> for AbsolutePath {
    fn from(path: PathBuf) -> Self {
        Self(path)
    }
}

/// A path that means the same file in another checkout: `src/a.ts`, `~/.npmrc` or `/usr/bin/node`.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash, RefCastCustom)]
#[repr(transparent)]
pub struct PortablePath([u8]);

/// An owned [`PortablePath`].
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortablePathBuf(Vec<u8>);

impl PortablePath {
    /// From bytes that are in the portable form already, as those of a stored record are.
    #[ref_cast_custom]
    pub fn new(bytes: &[u8]) -> &Self;

    /// Whether the path is in the workspace.
    pub fn is_inside(&self) -> bool {
        path::is_inside(self)
    }

    /// The last component.
    pub fn name(&self) -> &BStr {
        path::file_name(self)
    }

    /// The folder that holds a workspace path. `None` for the root.
    pub fn parent(&self) -> Option<&Self> {
        path::parent(self).map(|folder| Self::new(folder))
    }

    /// The folders that hold a workspace path, innermost first, ending with the root.
    pub fn parents(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(self.parent(), |folder| folder.parent())
    }

    /// The path itself, and then its parents.
    pub fn ancestors(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.parents())
    }

    /// The path of an entry in this folder.
    pub fn child(&self, name: &[u8]) -> PortablePathBuf {
        PortablePathBuf(path::child(self, name).into())
    }

    /// Whether the path is `folder`, or below it.
    pub fn is_within(&self, folder: &Self) -> bool {
        path::is_within(self, folder)
    }

    /// The folder of the installed package that the path is in, or is.
    pub fn installed_package(&self) -> Option<&Self> {
        path::installed_package(self).map(|folder| Self::new(folder))
    }

    /// The bytes, as records store them.
    pub fn to_bstring(&self) -> BString {
        self.0.into()
    }
}

impl Deref for PortablePath {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for PortablePath {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Deref for PortablePathBuf {
    type Target = PortablePath;

    fn deref(&self) -> &PortablePath {
        PortablePath::new(&self.0)
    }
}

impl Borrow<PortablePath> for PortablePathBuf {
    fn borrow(&self) -> &PortablePath {
        self
    }
}

impl ToOwned for PortablePath {
    type Owned = PortablePathBuf;

    fn to_owned(&self) -> PortablePathBuf {
        PortablePathBuf(self.0.to_vec())
    }
}

impl Default for &PortablePath {
    fn default() -> Self {
        PortablePath::new(b"")
    }
}

impl fmt::Display for PortablePath {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self.0.as_bstr(), formatter)
    }
}

impl fmt::Debug for PortablePathBuf {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(self.0.as_bstr(), formatter)
    }
}
