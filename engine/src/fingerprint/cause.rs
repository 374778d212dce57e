//! Why a task had to run.

use std::fmt;

use bstr::BString;
use rage_cache::{Fact, LastResult, Stored};
use serde::{Deserialize, Serialize};

/// Why a task had to run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// Nothing is known of an earlier run.
    NoEarlierResult,
    /// `--force`.
    Forced,
    /// These things differ. There is at least one.
    Changed(Vec<Difference>),
    /// An entry fits, but cannot be used.
    Unusable(String),
}

/// The last time that a task ran in a checkout.
#[derive(Serialize, Deserialize)]
pub struct Miss {
    /// Why it ran.
    pub cause: Cause,
    /// The task's last result once the run was over.
    pub result: Option<LastResult>,
    /// Why it was not cached, if that is likely to happen again.
    pub refusal: Option<String>,
}

impl Stored for Miss {
    const KIND: u8 = b'M';
    const VERSION: u8 = 2;

    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        let (cause, result, refusal): (FirstCause, _, _) = postcard::from_bytes(body).ok().filter(|_| version == 1)?;
        Some(Self { cause: cause.into(), result, refusal })
    }
}

/// A [`Cause`] as records of version 1 have it, with no program and no entries in its differences.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum FirstCause {
    NoEarlierResult,
    Forced,
    Changed(Vec<(DifferenceKind, BString, How, Option<String>)>),
    Unusable(String),
}

impl From<FirstCause> for Cause {
    fn from(cause: FirstCause) -> Self {
        let difference = |(kind, subject, how, maker)| Difference { maker, ..Difference::plain(kind, subject, how) };
        match cause {
            FirstCause::NoEarlierResult => Self::NoEarlierResult,
            FirstCause::Forced => Self::Forced,
            FirstCause::Changed(differences) => Self::Changed(differences.into_iter().map(difference).collect()),
            FirstCause::Unusable(reason) => Self::Unusable(reason),
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoEarlierResult => formatter.write_str("no earlier result"),
            Self::Forced => formatter.write_str("forced"),
            Self::Unusable(reason) => formatter.write_str(reason),
            Self::Changed(differences) if differences.len() == 1 => differences[0].fmt(formatter),
            Self::Changed(differences) => write!(formatter, "{}, and {} more", differences[0], differences.len() - 1),
        }
    }
}

/// One thing that is not as it was for a task's last result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Difference {
    /// What kind of thing it is.
    pub kind: DifferenceKind,
    /// Its path or name.
    pub subject: BString,
    /// What happened to it.
    pub how: How,
    /// The id of the task whose output it is.
    pub maker: Option<String>,
    /// The name of a program that used it.
    pub program: Option<String>,
    /// For a listing, the paths that have appeared in it or are gone, if those are known.
    pub entries: Vec<(BString, How)>,
}

/// Declares an enum that is stored and printed as words, so that variants can be added in any order.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(into = "String", try_from = "String")]
        pub enum $name {
            $(#[doc = $word] $variant,)*
        }

        impl From<$name> for String {
            fn from(value: $name) -> Self {
                match value {
                    $($name::$variant => $word.to_owned(),)*
                }
            }
        }

        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(word: String) -> Result<Self, String> {
                match word.as_str() {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(word),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(&String::from(*self))
            }
        }
    };
}

words! {
    /// What kind of thing differs.
    DifferenceKind {
        File = "file",
        Listing = "listing",
        Package = "package",
        Program = "program",
        Above = "above",
        Location = "location",
        Interface = "interface",
        System = "system",
        Command = "command",
        Setting = "setting",
        Variable = "variable",
        Plugin = "plugin",
    }
}

words! {
    /// How it differs.
    How {
        Changed = "changed",
        Appeared = "appeared",
        Gone = "is gone",
    }
}

impl Difference {
    /// `None` if the two facts are the same.
    pub(super) fn new(kind: DifferenceKind, subject: &BString, old: Option<&Fact>, new: Option<&Fact>) -> Option<Self> {
        let [old, new] = [old, new].map(|fact| fact.filter(|fact| **fact != Fact::Absent));
        let how = match (old, new) {
            _ if old == new => return None,
            (None, _) => How::Appeared,
            (_, None) => How::Gone,
            _ => How::Changed,
        };
        Some(Self::plain(kind, subject.clone(), how))
    }

    /// One of which no more is known.
    pub fn plain(kind: DifferenceKind, subject: BString, how: How) -> Self {
        Self { kind, subject, how, maker: None, program: None, entries: Vec::new() }
    }

    /// The difference, with the task that made the file and the program that used it.
    pub fn in_full(&self) -> String {
        let maker = self.maker.as_ref().filter(|_| self.kind != DifferenceKind::Interface);
        let maker = maker.map(|maker| format!(", an output of {maker}")).unwrap_or_default();
        let verb = if self.kind == DifferenceKind::Listing { "listed" } else { "used" };
        let program = self.program.as_ref().map(|program| format!(" ({verb} by {program})")).unwrap_or_default();
        format!("{self}{maker}{program}")
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        use DifferenceKind as Kind;
        let Self { kind, subject, how, entries, .. } = self;
        let subject = if subject.is_empty() { "the workspace's root".to_owned() } else { subject.to_string() };
        match kind {
            Kind::File => write!(formatter, "{subject} {how}"),
            Kind::Listing if let [(path, how), others @ ..] = &entries[..] => {
                let place = if *how == How::Gone { "from" } else { "in" };
                write!(formatter, "{path} {how} {place} a folder that it lists")?;
                if others.is_empty() { Ok(()) } else { write!(formatter, ", with {} more there", others.len()) }
            }
            Kind::Listing => write!(formatter, "the list of files in {subject} {how}"),
            Kind::Above => write!(formatter, "a {subject} above the workspace {how}"),
            Kind::Location => {
                write!(formatter, "its outputs hold the absolute path of {subject}, which is different here")
            }
            Kind::Interface => write!(formatter, "the interface of {subject} {how}"),
            Kind::Command => write!(formatter, "its command {how} ({subject})"),
            Kind::Package | Kind::Program | Kind::System | Kind::Setting | Kind::Variable | Kind::Plugin => {
                write!(formatter, "{kind} {subject} {how}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_note_of_a_miss_opens_whole() {
        let released = include_bytes!("../../../tests/released/records/miss");
        let miss = Miss::decode(released).unwrap();
        assert_eq!(miss.cause.to_string(), "x changed, and 11 more");
        assert_eq!(Miss::decode(&miss.encode()).unwrap().cause, miss.cause);
        assert!(miss.result.is_some() && miss.refusal.is_some());
    }
}
