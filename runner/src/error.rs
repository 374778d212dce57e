//! What stops a run before, or apart from, its tasks.

/// A run that cannot go ahead.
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
    /// Tasks wait for each other.
    #[error("these tasks depend on each other in a cycle: {}", .0.join(" -> "))]
    Cycle(Vec<String>),
    /// A task would start itself without end.
    #[error("{0} runs rage, which would run {0} again")]
    Recursion(String),
    /// A file of the workspace is wrong.
    #[error(transparent)]
    Workspace(#[from] rage_workspace::Error),
    /// The tracer that was asked for does not work here.
    #[error(transparent)]
    Tracer(#[from] rage_sandbox_user::Unavailable),
    /// The remote cache's settings make no sense.
    #[error("cannot use the remote cache: {0}")]
    Remote(String),
    /// The cluster cannot be used.
    #[error("cannot run tasks on {address}: {cause}")]
    Cluster {
        /// As it was typed.
        address: String,
        /// What is wrong.
        cause: String,
    },
    /// A command of the install failed.
    #[error("`{0}` failed: {1}")]
    Install(String, String),
    /// Nothing can be traced here.
    #[error("cannot trace, because {0}")]
    NoTracer(String),
    /// A file cannot be read.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    /// What the user could do about it.
    pub fn hint(&self) -> Option<&str> {
        match self {
            Self::UnknownTask { hint, .. } => Some(hint),
            Self::Cycle(_) => {
                Some("remove one of these dependencies, or set `dependsOn` for one of the tasks in rage.json")
            }
            Self::Tracer(_) | Self::NoTracer(_) => Some("`rage doctor` says which tracers work here"),
            Self::Workspace(rage_workspace::Error::NoWorkspace(_)) => {
                Some("`rage exec -- <command>` works in any folder")
            }
            _ => None,
        }
    }
}
