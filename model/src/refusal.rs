//! The reasons for which a result is not stored.

use bstr::BString;

/// Why a task that succeeded was not cached.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum Refusal {
    #[error("{0}")]
    Disabled(&'static str),
    #[error("no tracer works here")]
    NoTracer,
    #[error("its trace is incomplete: {0}")]
    Gap(String),
    #[error("it runs untraced, as {0}; --force tries again")]
    Untraceable(String),
    #[error("{0} changed while it ran")]
    InputChanged(BString),
    #[error("it changed {0}, whose earlier state is not known; the next run will know it")]
    EarlierStateUnknown(BString),
    #[error("it talked to {0}, outside its own processes")]
    Network(String),
    #[error("it sent {0}, outside its own processes")]
    Signal(String),
    #[error("it wrote {0}, which is not in the workspace")]
    WroteOutside(BString),
    #[error("it installed {0}, which a hit could not bring back")]
    Installed(BString),
    #[error("it changed {0}, which is git's")]
    WroteToGit(BString),
    #[error("it used {0}, which is a pipe, socket or device")]
    Special(BString),
    #[error("it may have read its standard input")]
    ReadStdin,
    #[error("its output could not all be passed on")]
    CutOff,
    #[error("its log holds the value of {0}, a secret variable")]
    SecretInLog(BString),
    #[error("it took the value of {0}, a secret variable, for a path")]
    SecretInPath(BString),
    #[error("{path} holds the value of {name}, a secret variable")]
    SecretInOutput { path: BString, name: BString },
    #[error("it wrote {0}, which may hold a secret")]
    SecretFile(BString),
    #[error("its result could not be stored: {0}")]
    Store(String),
}

impl Refusal {
    /// The file that it is about.
    pub fn path(&self) -> Option<&BString> {
        match self {
            Self::InputChanged(path)
            | Self::EarlierStateUnknown(path)
            | Self::WroteOutside(path)
            | Self::Installed(path)
            | Self::WroteToGit(path)
            | Self::Special(path)
            | Self::SecretInOutput { path, .. }
            | Self::SecretFile(path) => Some(path),
            _ => None,
        }
    }

    /// Whether the next run is likely to be cached.
    pub fn is_temporary(&self) -> bool {
        matches!(
            self,
            Self::InputChanged(_)
                | Self::EarlierStateUnknown(_)
                | Self::Installed(_)
                | Self::NoTracer
                | Self::Store(_)
                | Self::CutOff
        )
    }
}
