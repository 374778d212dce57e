//! Which package manager a workspace uses.

use std::path::{Path, PathBuf};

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
    /// By the `packageManager` field, or else by the files at the root.
    pub(crate) fn detect(root: &Path, field: Option<&str>) -> Self {
        let has = |name| root.join(name).exists();
        match field.and_then(|field| field.split_once('@')) {
            Some(("npm", _)) => Self::Npm,
            Some(("pnpm", _)) => Self::Pnpm,
            Some(("yarn", version)) if version.starts_with("1.") => Self::YarnClassic,
            Some(("yarn", _)) => Self::YarnBerry,
            Some(("bun", _)) => Self::Bun,
            _ if has("pnpm-lock.yaml") || has("pnpm-workspace.yaml") => Self::Pnpm,
            _ if has("bun.lock") || has("bun.lockb") => Self::Bun,
            _ if has(".yarnrc.yml") => Self::YarnBerry,
            _ if has("yarn.lock") => Self::YarnClassic,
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

/// The file that a program's name leads to on this process's `PATH`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH")?;
    std::env::split_paths(&path).map(|folder| folder.join(name)).find(|file| file.is_absolute() && file.is_file())
}

/// The major version of a `node` program. Asking is the only way that also works through a version manager's shim.
pub fn node_major(program: &Path, cwd: &Path) -> Option<u32> {
    let output = std::process::Command::new(program).arg("--version").current_dir(cwd).output().ok()?;
    str::from_utf8(&output.stdout).ok()?.strip_prefix('v')?.split('.').next()?.parse().ok()
}
