//! What can be wrong with a workspace's files.

use std::path::{Path, PathBuf};

/// A workspace that cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// There is no package here.
    #[error("no package.json in {} or any folder above it", .0.display())]
    NoWorkspace(PathBuf),
    /// The packages are listed in a way that only Rush knows.
    #[error("{} makes this a Rush workspace, whose projects rage cannot find", .0.display())]
    Rush(PathBuf),
    /// A file says something that makes no sense.
    #[error("{}{}: {cause}", file.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
    Invalid {
        /// The file.
        file: PathBuf,
        /// The line, if one is to blame.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// A `--filter` makes no sense.
    #[error("the filter `{filter}` {cause}")]
    Filter {
        /// As it was typed.
        filter: String,
        /// What is wrong.
        cause: String,
    },
    /// git could not say what has changed.
    #[error("{0}")]
    Git(String),
    /// Nx could not say which projects and targets there are.
    #[error("Nx cannot say which tasks there are: {0}")]
    Nx(String),
    /// A file cannot be read.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    pub(crate) fn at(file: &Path, line: Option<usize>, cause: impl ToString) -> Self {
        Self::Invalid { file: file.to_owned(), line, cause: cause.to_string() }
    }
}

/// The known name that `typed` was most likely meant to be.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distances = known.into_iter().map(|name| (strsim::damerau_levenshtein(typed, name), name));
    distances
        .filter(|(distance, name)| *distance <= (name.len() / 3).max(2) || name.contains(typed))
        .min()
        .map(|(_, name)| name)
}
