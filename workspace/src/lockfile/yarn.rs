//! `yarn.lock`.

use std::{collections::BTreeSet, path::Path};

use serde_json::Value;

use crate::text::read_large;

/// Whether Yarn 1's record names the very archives that its lockfile does.
pub fn yarn_has_installed(lockfile: &Path, record: &Path) -> bool {
    let record = read_large(record).ok().and_then(|text| serde_json::from_str::<Value>(&text).ok());
    let (Ok(wanted), Some(record)) = (read_large(lockfile), record) else { return false };
    let wanted = wanted.lines().filter_map(|line| Some(line.strip_prefix("  resolved ")?.trim().trim_matches('"')));
    let installed = record["lockfileEntries"].as_object().into_iter().flatten().filter_map(|(_, from)| from.as_str());
    wanted.collect::<BTreeSet<_>>() == installed.filter(|from| !from.is_empty()).collect()
}
