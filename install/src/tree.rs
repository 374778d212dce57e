//! The packages in `node_modules`, and which of them each one loads.

use std::collections::BTreeMap;

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Files, Kind, child, installed_package, parents};
use rage_workspace::Manifest;

/// The scripts that an install runs in a package from a registry.
const INSTALL_SCRIPTS: [&str; 3] = ["preinstall", "install", "postinstall"];

pub struct Installed {
    /// `name@version`.
    pub id: String,
    pub has_scripts: bool,
    /// By folder.
    pub dependencies: Vec<BString>,
}

/// Every installed package below these `node_modules` folders, by its real folder. Workspace packages are links.
pub fn scan(files: &Files, mut pending: Vec<BString>) -> BTreeMap<BString, Installed> {
    let mut found = BTreeMap::new();
    while let Some(folder) = pending.pop() {
        for (name, _) in files.listing(&folder).unwrap_or_default().iter().filter(|(_, kind)| *kind == Kind::Dir) {
            let path = child(&folder, name);
            if installed_package(&path) == Some(path.as_bstr()) {
                pending.push(child(&path, b"node_modules"));
                found.extend(read(files, path.as_ref()).map(|package| (path, package)));
            } else if name != ".cache" {
                pending.push(path);
            }
        }
    }
    found
}

fn read(files: &Files, folder: &BStr) -> Option<Installed> {
    let manifest = Manifest::read(&files.roots.absolute(&child(folder, b"package.json"))).ok()?;
    let resolve = |name: &String| {
        let mut candidates = [folder]
            .into_iter()
            .chain(parents(folder))
            .map(|above| child(above, format!("node_modules/{name}").as_bytes()));
        let real = candidates.find_map(|path| files.roots.absolute(&path).canonicalize().ok())?;
        Some(files.roots.portable(real.as_os_str().as_encoded_bytes()))
    };
    Some(Installed {
        id: format!("{}@{}", manifest.name.as_ref()?, manifest.version.as_ref()?),
        has_scripts: INSTALL_SCRIPTS.iter().any(|script| manifest.scripts.contains_key(*script))
            || files.stat(&child(folder, b"binding.gyp")).kind == Kind::File,
        dependencies: manifest.loaded().filter_map(resolve).collect(),
    })
}
