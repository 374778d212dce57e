//! The public interface of plugins.

use std::path::{Path, PathBuf};

/// Teaches rage about a language or tool. Only [`id`](Self::id) is required.
///
/// Globs are relative to the package, as in `rage.json`.
pub trait EcosystemPlugin: Send + Sync {
    /// A short name with no spaces, unique among the plugins.
    fn id(&self) -> &str;

    /// Goes into the fingerprint of every task in a detected package. Change it when the plugin's answers change.
    fn version(&self) -> &str {
        ""
    }

    /// Whether the plugin has anything to say about a package.
    fn detect(&self, _package: &Package) -> bool {
        true
    }

    /// What a command of a script is to this plugin. `words` starts with the program's name.
    fn recognise(&self, _words: &[String]) -> Option<Recognition> {
        None
    }

    /// Files that count as inputs of a recognised task, whether it reads them or not.
    fn input_globs(&self) -> Vec<String> {
        Vec::new()
    }

    /// The tools' own caches, which are neither inputs nor outputs.
    fn tool_caches(&self) -> Vec<String> {
        Vec::new()
    }

    /// Files by which a recognised task would skip work. They are removed before it runs, unless git tracks them.
    fn state_globs(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether the ABI fingerprint stands for this file, given relative to its package.
    fn abi_covers(&self, _path: &Path) -> bool {
        false
    }

    /// Sums up all that a [`Recognition::AbiConsumer`] can learn from the covered files. `None` means no cutoff.
    fn abi_fingerprint(&self, _outputs: &Outputs) -> Option<String> {
        None
    }

    /// The text of a CommonJS module that adapts a recognised test runner, so that each test file is cached by itself.
    /// docs/plugins.md says what the module has to do.
    fn test_adapter(&self) -> Option<String> {
        None
    }

    /// Something that went wrong in the plugin since this was last called. rage shows it as a warning.
    fn take_warning(&self) -> Option<String> {
        None
    }
}

/// What a command is to a plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recognition {
    /// One of the ecosystem's tools.
    Tool,
    /// A tool whose result depends on the covered files of its dependencies only through their ABI fingerprints.
    AbiConsumer,
}

/// A package, as a plugin sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Package<'a> {
    /// Its name.
    pub name: &'a str,
    /// Its folder, as an absolute path.
    pub dir: &'a Path,
    /// The names of the entries in its folder.
    pub files: &'a [&'a str],
}

impl<'a> Package<'a> {
    /// A package in `dir` that holds `files`.
    pub fn new(name: &'a str, dir: &'a Path, files: &'a [&'a str]) -> Self {
        Self { name, dir, files }
    }
}

/// The files that a task has just made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outputs {
    /// The package's folder, as an absolute path.
    pub dir: PathBuf,
    /// Sorted, and relative to `dir`.
    pub files: Vec<PathBuf>,
}

impl Outputs {
    /// `files` in the package at `dir`.
    pub fn new(dir: PathBuf, files: Vec<PathBuf>) -> Self {
        Self { dir, files }
    }
}
