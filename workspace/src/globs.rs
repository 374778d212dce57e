//! Expands workspace globs into package folders, reading only the folders that a glob can reach.

use std::{collections::BTreeSet, path::Path};

use crate::{
    PackageManager,
    extglob::{NameGlob, is_glob},
};

const NEVER_PACKAGES: [&str; 2] = ["node_modules", "bower_components"];

/// The folders that the globs name, relative to `root`. On failure, the glob at fault and why.
///
/// For pnpm exclusions always win; the others let a later glob take one back. Only Bun's wildcards match dot folders.
pub fn expand(root: &Path, globs: &[String], manager: PackageManager) -> Result<BTreeSet<String>, (String, String)> {
    let mut globs: Vec<&String> = globs.iter().collect();
    if manager == PackageManager::Pnpm {
        globs.sort_by_key(|glob| glob.starts_with('!'));
    }
    let mut folders = BTreeSet::<String>::new();
    for written in globs {
        let blame = |cause| (written.clone(), cause);
        let glob = written.trim_start_matches('!');
        // npm takes `packages\*` for `packages/*`, on every system.
        let glob = if manager == PackageManager::Npm { glob.replace('\\', "/") } else { glob.to_owned() };
        for glob in alternatives(&glob) {
            let segments: Vec<&str> = glob.split('/').filter(|segment| !matches!(*segment, "" | ".")).collect();
            if written.starts_with('!') {
                // Managers match the manifest's path, so `!**/test/**` excludes a folder named `test` too.
                let compile = |segment: &&str| (*segment != "**").then(|| NameGlob::new(segment)).transpose();
                let excluded: Vec<_> = segments.iter().map(compile).collect::<Result<_, _>>().map_err(blame)?;
                folders.retain(|folder| !matches(&excluded, &folder.split('/').collect::<Vec<_>>()));
            } else {
                descend((root, manager), String::new(), &segments, &mut folders).map_err(blame)?;
            }
        }
    }
    Ok(folders)
}

/// Spells out `{a,b/c}`, whose choices may span folders.
fn alternatives(glob: &str) -> Vec<String> {
    let braces = glob.find('}').and_then(|close| Some((glob[..close].rfind('{')?, close)));
    let Some((open, close)) = braces.filter(|_| glob.matches(',').count() <= 24) else { return vec![glob.to_owned()] };
    let choices = glob[open + 1..close].split(',');
    choices.flat_map(|choice| alternatives(&format!("{}{choice}{}", &glob[..open], &glob[close + 1..]))).collect()
}

/// `None` stands for `**`.
fn matches(glob: &[Option<NameGlob>], path: &[&str]) -> bool {
    match glob.split_first() {
        None => path.is_empty(),
        Some((None, rest)) => (0..=path.len()).any(|skipped| matches(rest, &path[skipped..])),
        Some((Some(first), rest)) => path.first().is_some_and(|name| first.matches(name)) && matches(rest, &path[1..]),
    }
}

fn descend(
    top @ (root, manager): (&Path, PackageManager),
    folder: String,
    segments: &[&str],
    found: &mut BTreeSet<String>,
) -> Result<(), String> {
    let Some((segment, rest)) = segments.split_first() else {
        found.insert(folder);
        return Ok(());
    };
    let join = |name: &str| if folder.is_empty() { name.to_owned() } else { format!("{folder}/{name}") };
    if !is_glob(segment) {
        return descend(top, join(segment), rest, found);
    }
    let recursive = *segment == "**";
    let pattern = if recursive || *segment == "*" { None } else { Some(NameGlob::new(segment)?) };
    for entry in std::fs::read_dir(root.join(&folder)).into_iter().flatten().flatten() {
        if entry.file_name().to_str().is_none() && entry.path().join("package.json").exists() {
            return Err(format!("finds a package in {:?}, whose name is not UTF-8", entry.file_name()));
        }
        let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
        // `**` stays off links, which may form a loop.
        let is_folder = kind.is_dir() || (kind.is_symlink() && !recursive);
        let hidden = name.starts_with('.') && !segment.starts_with('.') && manager != PackageManager::Bun;
        if is_folder
            && !hidden
            && !NEVER_PACKAGES.contains(&&*name)
            && pattern.as_ref().is_none_or(|it| it.matches(&name))
        {
            descend(top, join(&name), if recursive { segments } else { rest }, found)?;
        }
    }
    if recursive { descend(top, folder, rest, found) } else { Ok(()) }
}
