//! What a path's location says about it: a tool's cache, a temporary file, part of the system.

use std::{
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use bstr::{BString, ByteSlice};
use rage_cache::{Roots, Store, is_inside, is_within, os_path};

use rage_plugin::TOOLS;

use super::Environment;

/// Programs name what is in these by absolute path, never by the way from a checkout.
#[rustfmt::skip]
const SYSTEM: &[&str] = &[
    "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/etc", "/run", "/var/run", "/var/lib", "/var/cache", "/var/db", "/usr/bin",
    "/usr/sbin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/include", "/usr/share", "/usr/local", "/nix", "/snap", "/System",
    "/Library", "/Applications", "/private/etc", "/private/var/db", "/opt/homebrew", "/opt/hostedtoolcache", "~/Library",
];

/// The special folders of one run, as portable paths.
pub struct Locations {
    roots: Roots,
    /// rage's own cache.
    store: BString,
    /// `$XDG_CACHE_HOME`.
    cache_home: Option<BString>,
    /// The temporary folders, as absolute paths.
    temporary: Vec<PathBuf>,
    /// Where the programs on `PATH` are installed.
    prefixes: Vec<BString>,
    /// The folders of `PATH`, as absolute paths.
    search_path: Vec<PathBuf>,
}

impl Locations {
    /// Finds the folders that the environment names.
    pub fn new(roots: &Roots, store: &Store, environment: &Environment, search_path: &[PathBuf]) -> Self {
        let portable = |path: &Path| roots.portable(resolved(path).as_os_str().as_bytes());
        let own_temporary =
            ["TMPDIR", "TMP", "TEMP"].into_iter().filter_map(|name| environment.get(name)).map(Path::new);
        let temporary =
            own_temporary.chain(["/tmp", "/var/tmp", "/dev/shm"].map(Path::new)).filter(|folder| folder.is_absolute());
        let holds_the_user = |folder: &Path| roots.root.starts_with(folder) || roots.home.as_deref() == Some(folder);
        let prefixes =
            search_path.iter().map(|folder| folder.parent().filter(|parent| !holds_the_user(parent)).unwrap_or(folder));
        Self {
            store: portable(&store.dir),
            cache_home: environment
                .get("XDG_CACHE_HOME")
                .map(|folder| portable(Path::new(folder)))
                .filter(|folder| !is_inside(folder)),
            temporary: temporary.map(resolved).collect(),
            prefixes: prefixes
                .filter(|folder| !holds_the_user(folder))
                .map(|folder| roots.portable(folder.as_os_str().as_bytes()))
                .collect(),
            search_path: search_path.to_vec(),
            roots: roots.clone(),
        }
    }

    /// Whether the path is in a cache, rage's included, and so is neither input nor output.
    pub fn is_cache(&self, path: &[u8]) -> bool {
        is_tool_cache(path) || is_within(path, &self.store) || (!is_inside(path) && self.is_machine_state(path))
    }

    fn is_machine_state(&self, path: &[u8]) -> bool {
        let absolute = self.roots.absolute(path);
        let is_temporary_cache = |rest: &Path| {
            let mut names = TOOLS.iter().flat_map(|tool| tool.temporary_caches);
            names.any(|name| rest.as_os_str().as_bytes().starts_with(name.as_bytes()))
        };
        let mut in_temporary = self.temporary.iter().filter_map(|folder| absolute.strip_prefix(folder).ok());
        let folders = TOOLS
            .iter()
            .flat_map(|tool| tool.machine_state)
            .map(|folder| folder.as_bytes())
            .chain(self.cache_home.as_deref().map(Vec::as_slice));
        // A checkout may itself lie in one of these, and what is beside it is then no cache.
        folders
            .filter(|folder| is_within(path, folder))
            .any(|folder| !self.roots.root.starts_with(self.roots.absolute(folder)))
            || (self.is_temporary(&absolute) && in_temporary.any(is_temporary_cache))
    }

    /// Whether an absolute path outside the workspace is in a temporary folder.
    pub fn is_temporary(&self, absolute: &Path) -> bool {
        self.temporary.iter().any(|folder| {
            let Some(top) = absolute.strip_prefix(folder).ok().map(|rest| rest.iter().next()) else { return false };
            // The checkout or the home folder may be in there too, and then so are their neighbours.
            let holds_the_user = |top| {
                [Some(&self.roots.root), self.roots.home.as_ref()]
                    .into_iter()
                    .flatten()
                    .any(|it| it.starts_with(folder.join(top)))
            };
            !top.is_some_and(holds_the_user)
        })
    }

    /// Whether an absolute path is, or leads to, a folder that the environment names. Each machine has its own.
    pub fn is_given(&self, absolute: &Path) -> bool {
        let given = self.temporary.iter().chain(&self.search_path).chain(&self.roots.home).chain([&self.roots.root]);
        given.into_iter().any(|folder| folder.starts_with(absolute))
    }

    /// Whether a path outside the workspace is surely not named by the way there from the checkout.
    pub fn is_fixed(&self, path: &[u8]) -> bool {
        let folders =
            SYSTEM.iter().map(|folder| folder.as_bytes()).chain(self.prefixes.iter().map(|folder| folder.as_slice()));
        // The checkout may itself be in a dot folder, as a cluster's are.
        let top =
            path.strip_prefix(b"~/").and_then(|rest| rest.split_str("/").next()).filter(|top| top.starts_with(b"."));
        top.is_some_and(|top| !self.roots.root.starts_with(self.roots.absolute(&[b"~/", top].concat())))
            || folders
                .filter(|folder| is_within(path, folder))
                .any(|folder| !self.roots.root.starts_with(os_path(folder)))
            || self.is_temporary(&self.roots.absolute(path))
    }
}

/// The tools' caches by name, each with the name that its parent must have, if any.
static TOOL_CACHES: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| {
    let caches = TOOLS.iter().flat_map(|tool| tool.caches);
    caches.map(|cache| cache.split_once('/').unwrap_or(("", cache))).collect()
});

/// Whether a path is in a cache that a tool keeps in the workspace.
pub fn is_tool_cache(path: &[u8]) -> bool {
    let mut parent = b"".as_slice();
    path.split(|byte| *byte == b'/').any(|name| {
        let above = std::mem::replace(&mut parent, name);
        (name.starts_with(b".") || name.starts_with(b"_") || above.starts_with(b"."))
            && TOOL_CACHES
                .iter()
                .any(|(folder, cache)| name == cache.as_bytes() && (folder.is_empty() || above == folder.as_bytes()))
    })
}

/// The path with its links resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => resolved(parent).join(name),
        _ => path.to_owned(),
    })
}
