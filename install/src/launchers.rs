//! pnpm's launchers in `node_modules/.bin`. Some of its commands name the program through a link and some do not, and
//! a task's fingerprint holds the text.

use std::{io, path::Path};

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Files, Kind, child, os_path};
use serde::{Deserialize, Serialize};

const LONGEST: u64 = 64 << 10;
const ROOT_MARK: &str = "\0";
const OWN_FOLDER: &str = "$basedir/";

/// One script in `node_modules/.bin`.
#[derive(Serialize, Deserialize)]
pub struct Launcher {
    path: BString,
    /// With the checkout's path left open.
    text: BString,
}

impl Launcher {
    /// The launchers of these packages.
    pub fn all<'a>(files: &Files, packages: impl Iterator<Item = &'a BStr>) -> Vec<Self> {
        let mut found = Vec::new();
        for folder in packages.map(|package| child(package, b"node_modules/.bin")) {
            let entries = files.listing(&folder).unwrap_or_default();
            found.extend(entries.iter().filter_map(|(name, _)| Self::read(&files.roots.root, child(&folder, name))));
        }
        found
    }

    fn read(root: &Path, path: BString) -> Option<Self> {
        let file = root.join(os_path(&path));
        Some(rage_cache::Stat::of(&file)).filter(|stat| stat.kind == Kind::File && stat.size <= LONGEST)?;
        let text = std::fs::read(file).ok().filter(|text| !text.contains_str(ROOT_MARK))?;
        Some(Self { path, text: text.replace(root.as_os_str().as_encoded_bytes(), ROOT_MARK).into() })
    }

    /// Its text, with the links in each path resolved.
    fn meaning(&self, root: &Path) -> Vec<BString> {
        let folder = root.join(os_path(&self.path)).with_file_name("");
        let resolve = |part: &[u8]| folder.join(os_path(part.strip_prefix(OWN_FOLDER.as_bytes())?)).canonicalize().ok();
        let resolved =
            |part| resolve(part).map_or_else(|| part.into(), |real| real.as_os_str().as_encoded_bytes().into());
        self.text.split_str("\"").map(resolved).collect()
    }

    /// Gives the launcher at its path this text, if the two differ only in spelling.
    pub fn respell(&self, root: &Path) -> io::Result<()> {
        match Self::read(root, self.path.clone()) {
            Some(found) if found.text != self.text && found.meaning(root) == self.meaning(root) => {
                let file = root.join(os_path(&self.path));
                let mut new = tempfile::NamedTempFile::new_in(file.with_file_name(""))?;
                io::Write::write_all(&mut new, &self.text.replace(ROOT_MARK, root.as_os_str().as_encoded_bytes()))?;
                new.as_file().set_permissions(fs_err::metadata(&file)?.permissions())?;
                new.persist(file).map(drop).map_err(io::Error::from)
            }
            _ => Ok(()),
        }
    }
}
