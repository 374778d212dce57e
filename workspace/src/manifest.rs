//! The parts of `package.json` that rage uses.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// A `package.json`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an object")]
pub struct Manifest {
    /// The package's name.
    pub name: Option<String>,
    /// The package's version.
    pub version: Option<String>,
    /// Shell commands by name.
    #[serde(deserialize_with = "strings")]
    pub scripts: BTreeMap<String, String>,
    /// Values that scripts get as `npm_package_config_*`.
    pub config: Value,
    /// Values that scripts get as `npm_package_engines_*`.
    pub engines: Value,
    #[serde(deserialize_with = "strings")]
    pub(crate) dependencies: BTreeMap<String, String>,
    #[serde(deserialize_with = "strings")]
    pub(crate) dev_dependencies: BTreeMap<String, String>,
    #[serde(deserialize_with = "strings")]
    pub(crate) optional_dependencies: BTreeMap<String, String>,
    #[serde(deserialize_with = "strings")]
    pub(crate) peer_dependencies: BTreeMap<String, String>,
    pub(crate) workspaces: Option<Workspaces>,
    pub(crate) package_manager: Option<String>,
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
    let values = Option::<BTreeMap<String, Value>>::deserialize(deserializer)?.unwrap_or_default();
    Ok(values
        .into_iter()
        .filter_map(|(key, value)| if let Value::String(text) = value { Some((key, text)) } else { None })
        .collect())
}
