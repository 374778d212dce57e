//! Portable paths: bytes that mean the same file in another checkout, or under another home folder.
//!
//! `src/a.ts` is in the workspace, whose root is the empty path. `../x` is beside it, `~/x` is in the home folder, and
//! `/x` is absolute. A workspace entry that is itself named `~` is written `./~`.

use std::path::{Path, PathBuf};

use bstr::{BStr, BString, ByteSlice};

/// What portable paths are relative to.
#[derive(Clone, Debug)]
pub struct Roots {
    /// The workspace: absolute, with no links.
    pub root: PathBuf,
    /// The home folder, likewise.
    pub home: Option<PathBuf>,
}

/// Bytes as a path. Windows has no path for bytes that are not UTF-8, so those give one at which no file can be.
pub fn os_path(bytes: &[u8]) -> &Path {
    bytes.to_path().unwrap_or(Path::new("?"))
}

fn below<'a>(path: &'a [u8], folder: &[u8]) -> Option<&'a [u8]> {
    match path.strip_prefix(folder)? {
        rest if rest.is_empty() || folder.is_empty() || folder == b"/" => Some(rest),
        rest => rest.strip_prefix(b"/"),
    }
}

impl Roots {
    /// The portable form of an absolute path.
    pub fn portable(&self, absolute: &[u8]) -> BString {
        if let Some(rest) = below(absolute, self.root.as_os_str().as_encoded_bytes()) {
            return child(b"", rest);
        }
        match self.home.as_ref().and_then(|home| below(absolute, home.as_os_str().as_encoded_bytes())) {
            Some([]) => "~".into(),
            Some(rest) => child(b"~", rest),
            None => absolute.into(),
        }
    }

    /// An absolute path outside the workspace, as the way there from the root.
    pub fn by_way_of_root(&self, absolute: &[u8]) -> BString {
        let mut way = BString::default();
        for ancestor in self.root.ancestors() {
            if let Some(rest) = below(absolute, ancestor.as_os_str().as_encoded_bytes()) {
                return if rest.is_empty() { way } else { child(&way, rest) };
            }
            way = child(&way, b"..");
        }
        way
    }

    /// The absolute form of a portable path.
    pub fn absolute(&self, path: &[u8]) -> PathBuf {
        match (path, &self.home) {
            (b"", _) => self.root.clone(),
            (b"~", Some(home)) => home.clone(),
            ([b'~', b'/', rest @ ..], Some(home)) => home.join(os_path(rest)),
            (b"~" | [b'~', b'/', ..], None) => Path::new("/dev/null").join(os_path(path)),
            _ => self.root.join(os_path(path.strip_prefix(b"./").unwrap_or(path))),
        }
    }
}

/// Whether a portable path is in the workspace.
pub fn is_inside(path: &[u8]) -> bool {
    !matches!(path, [b'/', ..] | b"~" | [b'~', b'/', ..] | b".." | [b'.', b'.', b'/', ..])
}

/// Whether a path lies below the workspace's root, and has no `.`, `..` or empty component.
pub fn is_plain(path: &[u8]) -> bool {
    let names = if is_within(path, b"./~") { &path[2..] } else { path };
    is_inside(path) && !path.contains(&0) && names.split_str("/").all(|name| !matches!(name, b"" | b"." | b".."))
}

/// The last component of a path.
pub fn file_name(path: &[u8]) -> &BStr {
    path.rsplit_once_str("/").map_or(path, |(_, name)| name).as_bstr()
}

/// Whether a path is `folder`, or below it.
pub fn is_within(path: &[u8], folder: &[u8]) -> bool {
    relative_to(path, folder).is_some()
}

/// A path that is within a folder, without that folder.
pub fn relative_to<'a>(path: &'a [u8], folder: &[u8]) -> Option<&'a BStr> {
    below(path, folder).filter(|_| !folder.is_empty() || is_inside(path)).map(BStr::new)
}

/// The path of an entry in a folder.
pub fn child(folder: &[u8], name: &[u8]) -> BString {
    match (folder, name) {
        (b"", b"~" | [b'~', b'/', ..]) => [b"./", name].concat().into(),
        (b"" | b"/", _) => [folder, name].concat().into(),
        _ => [folder, name].join(&b'/').into(),
    }
}

/// The folders that hold a workspace path, innermost first, ending with the root.
pub fn parents(path: &[u8]) -> impl Iterator<Item = &BStr> {
    std::iter::successors(parent(path), |folder| parent(folder))
}

/// The folder that holds a workspace path. `None` for the root.
pub fn parent(path: &[u8]) -> Option<&BStr> {
    let folder = path.rsplit_once_str("/").map_or(b"".as_slice(), |(folder, _)| folder);
    (!path.is_empty()).then(|| if folder == b"." { BStr::new("") } else { folder.as_bstr() })
}

/// Whether no package can have this name in `node_modules`. Tools keep files there, in `.tmp` or SvelteKit's `$app`.
pub fn is_tools_own(name: &[u8]) -> bool {
    matches!(name.first(), Some(b'.' | b'$'))
}

/// Whether a file in an installed package is one that a compiler leaves there for itself. No digest covers such a file.
pub fn is_left_in_package(name: &[u8]) -> bool {
    name.ends_with(b".tmp.tsbuildinfo")
}

/// The folder of the installed package that a path is in, or is. The path must hold no link before its end.
pub fn installed_package(path: &[u8]) -> Option<&BStr> {
    let mut start = 0;
    // Each component, with the position at which it ends.
    let mut components = path.split_str("/").map(|component| {
        start += component.len() + 1;
        (component, start - 1)
    });
    let mut package = None;
    while let Some((component, _)) = components.next() {
        if component == b"node_modules" {
            package = match components.next() {
                Some(([b'@', ..], _)) => components.next().map(|(_, end)| end),
                Some((name, _)) if is_tools_own(name) => None,
                None => None,
                Some((_, end)) => Some(end),
            };
        }
    }
    package.map(|end| path[..end].as_bstr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_innermost_package_holds_a_path() {
        for (path, package) in [
            ("node_modules/a/lib/x.js", Some("node_modules/a")),
            ("app/node_modules/@s/a", Some("app/node_modules/@s/a")),
            ("node_modules/.pnpm/a@1/node_modules/a/x", Some("node_modules/.pnpm/a@1/node_modules/a")),
            ("node_modules/a/node_modules/b/x", Some("node_modules/a/node_modules/b")),
            ("node_modules/a/node_modules", None),
            ("node_modules/.bin/tsc", None),
            ("node_modules/@s", None),
            ("my_node_modules/a/x", None),
        ] {
            assert_eq!(installed_package(path.as_bytes()), package.map(BStr::new), "{path}");
        }
    }

    #[test]
    fn paths_go_there_and_back() {
        let roots = Roots { root: "/home/me/repo".into(), home: Some("/home/me".into()) };
        for (absolute, portable, inside) in [
            ("/home/me/repo", "", true),
            ("/home/me/repo/a/b", "a/b", true),
            ("/home/me/repo/~/a", "./~/a", true),
            ("/home/me/repo/~a", "~a", true),
            ("/home/me/repository", "~/repository", false),
            ("/home/me", "~", false),
            ("/home/men", "/home/men", false),
        ] {
            assert_eq!(roots.portable(absolute.as_bytes()), portable);
            assert_eq!(roots.absolute(portable.as_bytes()), Path::new(absolute));
            assert_eq!(is_inside(portable.as_bytes()), inside, "{portable}");
        }
        assert_eq!(roots.by_way_of_root(b"/home/you/x"), "../../you/x");
        assert_eq!(roots.by_way_of_root(b"/home/me"), "..");
        assert_eq!(parent(b"./~"), Some(BStr::new("")));
    }
}
