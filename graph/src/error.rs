//! Why a request gives no graph.

/// A request that cannot be turned into tasks.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// No package has the script.
    #[error("no package has a script named `{name}`")]
    UnknownTask {
        /// As it was typed.
        name: String,
        /// What the user could do about it.
        hint: String,
    },
    /// The shell has no way to pass an argument on.
    #[error("an argument has a line break, which cmd.exe cannot pass to a script")]
    LineBreak,
    /// Tasks wait for each other.
    #[error("these tasks depend on each other in a cycle: {}", .0.join(" -> "))]
    Cycle(Vec<String>),
    /// A file of the workspace is wrong.
    #[error(transparent)]
    Workspace(#[from] rage_workspace::Error),
}

impl Error {
    /// What the user could do about it.
    pub fn hint(&self) -> Option<&str> {
        match self {
            Self::UnknownTask { hint, .. } => Some(hint),
            Self::Cycle(_) => {
                Some("remove one of these dependencies, or set `dependsOn` for one of the tasks in rage.json")
            }
            Self::LineBreak | Self::Workspace(_) => None,
        }
    }
}
