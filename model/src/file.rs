//! What a file is: to the file system, to git, and to the task that left it.

use serde::{Deserialize, Serialize};

/// What kind of thing stands at a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Kind {
    /// Also for a path that this user may not reach.
    #[default]
    Absent,
    File,
    Dir,
    Link,
    /// A pipe, socket or device.
    Special,
}

impl From<std::fs::FileType> for Kind {
    fn from(kind: std::fs::FileType) -> Self {
        [(kind.is_file(), Self::File), (kind.is_dir(), Self::Dir), (kind.is_symlink(), Self::Link)]
            .into_iter()
            .find_map(|(is, kind)| is.then_some(kind))
            .unwrap_or(Self::Special)
    }
}

/// The folder in which a repository keeps its data. Nothing in it is ever an output.
pub const REPOSITORY_FOLDER: &str = ".git";

/// What git makes of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum GitStatus {
    /// It is committed or staged, or is a folder that holds such a file.
    Tracked,
    /// It is neither tracked nor ignored.
    Untracked,
    /// It is ignored, and not tracked.
    Ignored,
    /// There is no repository, or git cannot say whether an ignored path is tracked all the same.
    #[default]
    Unknown,
}

/// Whose an output is, which decides what rage may do to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// Wholly the task's work. While it is untouched, a lookup masks it and a hit may replace or remove it.
    Own,
    /// Only in records of the first release: named as an output, but perhaps the user's.
    Claimed,
    /// Only in records of the first release: the task's work, but under version control.
    Committed,
    /// Another task's output, which this one edited.
    Derived,
    /// A user's file that the task edited, moved or deleted.
    User,
    /// The task's work from an earlier run, which its last result leaves alone. A hit on another result may remove it.
    Survivor,
    /// The task's work, but it may hold what no run can make again. rage never removes it.
    Retained,
}

impl Role {
    /// Whether the task made the file, as opposed to editing somebody else's.
    pub fn is_made(self) -> bool {
        matches!(self, Self::Own | Self::Survivor | Self::Retained)
    }
}
