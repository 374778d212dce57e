//! What a path's location says about it: a tool's cache, a temporary file, part of the system.

use std::path::{Path, PathBuf};

use bstr::{BString, ByteSlice};
use rage_cache::{Roots, Store, child, is_inside, is_within, os_path, relative_to};
use rage_plugin::{Cache, TOOLS, cache_in_any_folder, known_caches, temporary_cache};
use rage_sandbox_user::public_name;

use super::Environment;

/// Where programs keep caches and logs, and sometimes code.
const SCRATCH: [&str; 4] = ["~/.cache", "~/.local/state", "~/Library/Caches", "~/Library/Logs"];

/// Programs name what is in these by absolute path, never by the way from a checkout.
#[rustfmt::skip]
const SYSTEM: &[&str] = &[
    "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/etc", "/run", "/var/run", "/var/lib", "/var/cache", "/var/db", "/usr/bin",
    "/usr/sbin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/include", "/usr/share", "/usr/local", "/nix", "/snap", "/System",
    "/Library", "/Applications", "/private/etc", "/opt/homebrew", "/opt/hostedtoolcache", "~/Library",
];

/// The special folders of one run, as portable paths.
pub struct Locations {
    roots: Roots,
    /// rage's own cache.
    store: BString,
    /// The tools' caches outside the workspace.
    caches: Vec<(BString, Cache)>,
    /// [`SCRATCH`], and `$XDG_CACHE_HOME`.
    scratch: Vec<BString>,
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
        let portable = |path: &Path| roots.portable(resolved(path).as_os_str().as_encoded_bytes());
        let own_temporary =
            ["TMPDIR", "TMP", "TEMP"].into_iter().filter_map(|name| environment.get(name)).map(Path::new);
        let temporary =
            own_temporary.chain(["/tmp", "/var/tmp", "/dev/shm"].map(Path::new)).filter(|folder| folder.is_absolute());
        let holds_the_user = |folder: &Path| roots.root.starts_with(folder) || roots.home.as_deref() == Some(folder);
        let prefixes =
            search_path.iter().map(|folder| folder.parent().filter(|parent| !holds_the_user(parent)).unwrap_or(folder));
        // A checkout may itself lie in a cache folder, and what is beside it is then no cache.
        let is_apart = |folder: &BString| !is_inside(folder) && !roots.root.starts_with(roots.absolute(folder));
        let moved = |variable| environment.get(variable).map(|folder| portable(Path::new(folder)));
        let mut caches = Vec::new();
        for (path, cache) in known_caches().filter(|(path, _)| !is_inside(path.as_bytes())) {
            caches.push((BString::from(path), cache));
            for (default, variable) in TOOLS.iter().flat_map(|tool| tool.movable_folders).copied() {
                let elsewhere =
                    path.strip_prefix(default).and_then(|rest| Some(child(&moved(variable)?, rest.as_bytes())));
                caches.extend(elsewhere.map(|path| (path, cache)));
            }
        }
        caches.retain(|(folder, _)| is_apart(folder));
        let scratch = SCRATCH.into_iter().map(BString::from).chain(moved("XDG_CACHE_HOME"));
        Self {
            store: portable(&store.dir),
            caches,
            scratch: scratch.filter(is_apart).collect(),
            temporary: temporary.map(resolved).collect(),
            prefixes: prefixes
                .filter(|folder| !holds_the_user(folder))
                .map(|folder| roots.portable(folder.as_os_str().as_encoded_bytes()))
                .collect(),
            search_path: search_path.to_vec(),
            roots: roots.clone(),
        }
    }

    /// The cache that holds a path, if one does.
    pub fn cache(&self, path: &[u8]) -> Option<Cache> {
        if is_within(path, &self.store) {
            return Some(Cache::Rage);
        }
        if let Some(cache) = cache_in_any_folder(path) {
            return Some(cache);
        }
        if is_inside(path) {
            return None;
        }
        let mut fixed =
            self.caches.iter().filter(|(folder, _)| is_within(path, folder) || is_within(public_name(path), folder));
        fixed.next().map(|(_, cache)| *cache).or_else(|| self.temporary_cache(&self.roots.absolute(path)))
    }

    /// Whether a path is in a cache, rage's included.
    pub fn is_cache(&self, path: &[u8]) -> bool {
        self.cache(path).is_some()
    }

    fn temporary_cache(&self, absolute: &Path) -> Option<Cache> {
        let rest =
            self.temporary.iter().find_map(|folder| absolute.strip_prefix(folder).ok())?.as_os_str().as_encoded_bytes();
        temporary_cache(rest).filter(|_| self.is_temporary(absolute))
    }

    /// Any program may keep what it can make again in a folder such as `~/.cache`. For `~/.cache/a/b` this is `~/.cache/a`.
    pub fn scratch_entry<'a>(&self, path: &'a [u8]) -> Option<&'a [u8]> {
        let rest = self.scratch.iter().find_map(|folder| relative_to(path, folder))?;
        Some(&path[..path.len() - rest.len() + rest.find_byte(b'/').unwrap_or(rest.len())])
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
                .filter(|folder| is_within(path, folder) || is_within(public_name(path), folder))
                .any(|folder| !self.roots.root.starts_with(os_path(folder)))
            || self.is_temporary(&self.roots.absolute(path))
    }
}

/// The path with its links resolved, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    rage_system::fs::canonicalize(path).unwrap_or_else(|_| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => resolved(parent).join(name),
        _ => path.to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_systems_folders_are_known_under_private_too() {
        let roots = Roots { root: "/Users/a/repo".into(), home: Some("/Users/a".into()) };
        let environment = Environment::new(Vec::new(), &roots, &Default::default());
        let locations = Locations::new(&roots, &Store::new(Path::new("/Users/a/cache")), &environment, &[]);
        assert!(locations.is_cache(b"/private/etc/hosts") && locations.is_cache(b"/private/var/run/resolv.conf"));
        assert!(!locations.is_cache(b"/private/etc/passwd") && !locations.is_cache(b"/private/run/systemd/resolve"));
        assert!(locations.is_fixed(b"/private/var/db/timezone") && !locations.is_fixed(b"/private/var/other"));
    }
}
