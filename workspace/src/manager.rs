//! Which package manager a workspace uses.

use std::path::{Path, PathBuf};

use nodejs_semver::Range;
use rage_system::programs::find_in;

use crate::Manifest;

/// A package manager.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum PackageManager {
    Npm,
    Pnpm,
    /// Yarn 1.
    YarnClassic,
    /// Yarn 2 and later.
    YarnBerry,
    Bun,
}

impl PackageManager {
    /// By what the root's manifest names, or else by the files at the root.
    pub(crate) fn detect(root: &Path, manifest: Option<&Manifest>) -> Self {
        let has = |name| root.join(name).exists();
        let yarn_by_files = || if has(".yarnrc.yml") { Self::YarnBerry } else { Self::YarnClassic };
        let named = manifest.map(named_managers).unwrap_or_default().into_iter().filter_map(|(name, range)| {
            let least = Range::parse(range).ok().and_then(|range| range.min_version());
            Some(match (name, least.map(|version| version.major())) {
                ("npm", _) => Self::Npm,
                ("pnpm", _) => Self::Pnpm,
                ("yarn", Some(2..)) => Self::YarnBerry,
                ("yarn", _) if range.starts_with("1.") => Self::YarnClassic,
                ("yarn", None) if !range.is_empty() => Self::YarnBerry,
                ("yarn", _) => yarn_by_files(),
                ("bun", _) => Self::Bun,
                _ => return None,
            })
        });
        // `devEngines` may allow several managers. The lockfile shows which of them is in use.
        match named.min_by_key(|manager| manager.lockfile(root).is_none()) {
            Some(manager) => manager,
            _ if has("pnpm-lock.yaml") || has("pnpm-workspace.yaml") => Self::Pnpm,
            _ if has("bun.lock") || has("bun.lockb") => Self::Bun,
            _ if has(".yarnrc.yml") || has("yarn.lock") => yarn_by_files(),
            _ => Self::Npm,
        }
    }

    /// The name of its command.
    pub fn program(self) -> &'static str {
        match self {
            Self::Npm => "npm",
            Self::Pnpm => "pnpm",
            Self::YarnClassic | Self::YarnBerry => "yarn",
            Self::Bun => "bun",
        }
    }

    /// The name of its lockfile in `root`, if there is one.
    pub fn lockfile(self, root: &Path) -> Option<&'static str> {
        self.lockfile_names().iter().copied().find(|name| root.join(name).is_file())
    }

    /// The names that its lockfile may have, the strongest first.
    pub(crate) fn lockfile_names(self) -> &'static [&'static str] {
        match self {
            Self::Npm => &["npm-shrinkwrap.json", "package-lock.json"],
            Self::Pnpm => &["pnpm-lock.yaml"],
            Self::YarnClassic | Self::YarnBerry => &["yarn.lock"],
            Self::Bun => &["bun.lock", "bun.lockb"],
        }
    }
}

/// The name and the version or range of each manager in `packageManager`, or else in `devEngines.packageManager`.
pub(crate) fn named_managers(manifest: &Manifest) -> Vec<(&str, &str)> {
    if let Some(pinned) = manifest.package_manager.as_deref().and_then(|field| field.split_once('@')) {
        return vec![pinned];
    }
    let field = &manifest.dev_engines["packageManager"];
    let allowed = field.as_array().map_or(std::slice::from_ref(field), Vec::as_slice).iter();
    allowed.filter_map(|it| Some((it["name"].as_str()?, it["version"].as_str().unwrap_or_default()))).collect()
}

/// The file that a program's name leads to on this process's `PATH`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    std::env::split_paths(&path).filter_map(|folder| find_in(&folder, name)).find(|file| file.is_absolute())
}

/// The major version of a `node` program. Asking is the only way that also works through a version manager's shim.
pub fn node_major(program: &Path, cwd: &Path) -> Option<u32> {
    let output = std::process::Command::new(program).arg("--version").current_dir(cwd).output().ok()?;
    str::from_utf8(&output.stdout).ok()?.strip_prefix('v')?.split('.').next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::PackageManager::{self, *};

    #[test]
    fn the_manifest_names_the_manager_before_the_files_do() {
        let engines = |managers| json!({ "devEngines": { "packageManager": managers } });
        for (manifest, file, manager) in [
            (json!({ "packageManager": "yarn@1.22.22" }), ".yarnrc.yml", YarnClassic),
            (json!({ "packageManager": "yarn@4.1.0+sha512.abc" }), "yarn.lock", YarnBerry),
            (engines(json!({ "name": "pnpm", "version": "^12" })), "package-lock.json", Pnpm),
            (engines(json!({ "name": "yarn", "version": ">=4" })), "yarn.lock", YarnBerry),
            (engines(json!({ "name": "yarn" })), "yarn.lock", YarnClassic),
            (engines(json!([{ "name": "npm" }, { "name": "bun" }])), "bun.lock", Bun),
            (engines(json!("nonsense")), "pnpm-lock.yaml", Pnpm),
        ] {
            let root = tempfile::tempdir().unwrap();
            std::fs::write(root.path().join(file), "").unwrap();
            let parsed = serde_json::from_value(manifest.clone()).unwrap();
            assert_eq!(PackageManager::detect(root.path(), Some(&parsed)), manager, "{manifest}");
        }
    }
}
