//! The parts of `package.json` that rage uses.

use std::{collections::BTreeMap, io::ErrorKind, path::Path};

use serde::{Deserialize, Deserializer};
use serde_json::Value;

use crate::{Error, text};

/// A `package.json`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
pub struct Manifest {
    /// The package's name.
    #[serde(deserialize_with = "scalar")]
    pub name: Option<String>,
    /// The package's version.
    #[serde(deserialize_with = "scalar")]
    pub version: Option<String>,
    /// Shell commands by name.
    #[serde(deserialize_with = "strings")]
    pub scripts: BTreeMap<String, String>,
    /// Values that scripts get as `npm_package_config_*`.
    pub config: Value,
    /// Values that scripts get as `npm_package_engines_*`.
    pub engines: Value,
    /// Values that scripts get as `npm_package_bin_*`.
    pub bin: Value,
    /// The folders that hold some kinds of files, such as its programs.
    pub directories: Value,
    /// pnpm's settings for this package.
    pub pnpm: Value,
    pub(crate) overrides: Value,
    pub(crate) resolutions: Value,
    #[serde(deserialize_with = "strings")]
    pub(crate) dependencies: BTreeMap<String, String>,
    #[serde(deserialize_with = "strings")]
    pub(crate) dev_dependencies: BTreeMap<String, String>,
    #[serde(deserialize_with = "strings")]
    pub(crate) optional_dependencies: BTreeMap<String, String>,
    #[serde(deserialize_with = "strings")]
    pub(crate) peer_dependencies: BTreeMap<String, String>,
    pub(crate) workspaces: Option<Workspaces>,
    #[serde(deserialize_with = "scalar")]
    pub(crate) package_manager: Option<String>,
    pub(crate) dev_engines: Value,
    /// Bun's patches.
    pub(crate) patched_dependencies: Value,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "`workspaces` must be a list of globs, or an object with such a list as `packages`")]
pub(crate) enum Workspaces {
    List(Vec<String>),
    Object {
        #[serde(default)]
        packages: Vec<String>,
    },
}

impl Manifest {
    /// The names that a manifest can have. Only pnpm knows any but the first.
    pub const FILES: [&str; 3] = ["package.json", "package.json5", "package.yaml"];

    /// Reads a manifest as forgivingly as package managers do.
    pub fn read(file: &Path) -> Result<Self, Error> {
        if file.extension().is_some_and(|ending| ending == "yaml") {
            return text::read_yaml(file);
        }
        text::parse_json(file, text::read_lossy(file)?).or_else(|error| {
            // Of a key that is there twice, the last counts.
            let merged = text::parse_json::<Value>(file, text::read_lossy(file)?).ok();
            merged.filter(Value::is_object).and_then(|value| Self::deserialize(value).ok()).ok_or(error)
        })
    }

    /// The manifest in a folder, by the first of `names` that is there.
    pub(crate) fn find(folder: &Path, names: &[&str]) -> Result<Option<Self>, Error> {
        for name in names {
            match Self::read(&folder.join(name)) {
                Err(Error::Io(error)) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                manifest => return manifest.map(Some),
            }
        }
        Ok(None)
    }

    /// Whether it lists a package as a dependency of any kind.
    pub fn depends_on(&self, name: &str) -> bool {
        self.loaded().chain(self.dev_dependencies.keys()).any(|listed| listed == name)
    }

    pub(crate) fn workspace_globs(&self) -> Option<&[String]> {
        self.workspaces.as_ref().map(|(Workspaces::List(globs) | Workspaces::Object { packages: globs })| &globs[..])
    }

    /// The names of the packages that its code may load, once it is installed.
    pub fn loaded(&self) -> impl Iterator<Item = &String> {
        self.dependencies.keys().chain(self.optional_dependencies.keys()).chain(self.peer_dependencies.keys())
    }

    /// The name and range of each dependency that must be installed.
    pub fn required(&self) -> impl Iterator<Item = (&String, &String)> {
        self.dependencies.iter().chain(&self.dev_dependencies)
    }
}

/// Package managers skip values that are not strings, and people rely on that to write comments as `"//": [...]`.
fn strings<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeMap<String, String>, D::Error> {
    let Value::Object(values) = Value::deserialize(deserializer)? else { return Ok(BTreeMap::new()) };
    Ok(values
        .into_iter()
        .filter_map(|(key, value)| if let Value::String(text) = value { Some((key, text)) } else { None })
        .collect())
}

/// A version may be written as a number.
fn scalar<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    Ok(match Value::deserialize(deserializer)? {
        Value::String(text) => Some(text),
        Value::Number(number) => Some(number.to_string()),
        _ => None,
    })
}
