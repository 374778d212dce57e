//! What stops a run before, or apart from, its tasks.

/// A run that cannot go ahead.
#[derive(Debug, thiserror::Error)]
pub enum Error {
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
    Remote(rage_remote::BadSettings),
    /// The executor cannot be used.
    #[error("cannot run tasks on {address}: {cause}")]
    Executor {
        /// As it was typed.
        address: String,
        /// What is wrong.
        cause: String,
    },
    /// A command that rage ran for its own purposes failed.
    #[error("`{0}` failed: {1}")]
    Command(String, String),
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
            Self::Tracer(_) | Self::NoTracer(_) => Some("`rage doctor` says which tracers work here"),
            Self::Workspace(rage_workspace::Error::NoWorkspace(_)) => {
                Some("`rage exec -- <command>` works in any folder")
            }
            _ => None,
        }
    }
}
