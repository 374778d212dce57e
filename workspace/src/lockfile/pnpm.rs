//! `pnpm-lock.yaml`.

use std::{collections::BTreeMap, path::Path};

use serde::Deserialize;

use crate::{Error, text};

#[derive(Deserialize)]
struct PnpmLock {
    #[serde(default)]
    packages: BTreeMap<String, PnpmPackage>,
}

#[derive(Deserialize)]
struct PnpmPackage {
    resolution: PnpmResolution,
}

#[derive(Deserialize)]
struct PnpmResolution {
    integrity: Option<String>,
}

/// A vendored package's key has its path where the version would be, so it is never asked for.
pub fn integrities(file: &Path) -> Result<BTreeMap<String, String>, Error> {
    let documents = text::parse_large_yaml::<PnpmLock>(file, &text::read_large(file)?)?;
    Ok(documents
        .into_iter()
        .flat_map(|lock| lock.packages)
        .filter_map(|(key, package)| {
            Some((key.trim_start_matches('/').split('(').next()?.to_owned(), package.resolution.integrity?))
        })
        .collect())
}
