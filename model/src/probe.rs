//! The questions that a result depends on, and their answers.

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::{Digest, Hasher, Kind, REPOSITORY_FOLDER};

/// A question that a task's result depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Probe {
    /// What is at the path, with a file's content and executable bit.
    Content,
    /// What is at the path, with a file's executable bit or a link's target.
    Kind,
    /// The names and kinds in the folder.
    Listing,
    /// Whether writing to the path gives a plain file. Its old content does not matter.
    Overwrite,
    /// Whether the file that the task looks at and then replaces is still the task's own.
    Replace,
    /// Everything in the installed package.
    Package,
    /// Which program the name finds on `PATH`.
    Program,
    /// Which folders above the workspace hold this name.
    Above,
    /// An ABI fingerprint. See [`Observation::interface`] for its subject.
    Interface,
    /// The absolute form of the path, which an output holds.
    Location,
    /// Whether the path is free for a folder of outputs: it is one, or nothing is there.
    Folder,
    /// The names and kinds in such a folder. One that is not there counts as empty.
    Contents,
    /// Marks a result that holds only in the checkout where it was made. No file gives its answer.
    Leftover,
    /// An environment variable's value. The subject [`Observation::ALL_VARIABLES`] stands for all of them.
    Variable,
    /// What a tool's bookkeeping file says, without its times and the like.
    Meaning,
    /// Where the dynamic loader's cache sends the library of this name.
    Library,
    /// The entries of the folder that a module resolver could pick.
    Resolvable,
    /// The major version of Node, for a portable result.
    NodeVersion,
    /// The operating system and processor, for a result that would be portable but for a native binary.
    Platform,
    /// The entries of a folder that is searched for files to read. Empty folders are left out.
    Searched,
    /// What a file held before the run, even if it is an earlier output that the other probes do not see.
    State,
    /// The same for only the kind of thing that was there.
    Presence,
    /// Which copy of a tool's cache this is. The answer changes when the cache is deleted, and not when it is used.
    Cache,
    /// The fields of a `package.json` by which modules are found and compiled. Its version is not among them.
    Manifest,
    /// The fields by which a package manager runs its scripts.
    Scripts,
    /// As [`Self::Searched`], and documents are left out too.
    Code,
}

/// What a run showed about how it treats a file that stands where it writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Manner {
    /// Nothing: it looked first, and found no file there.
    #[default]
    IfAbsent,
    /// It looked at a product that was there, and then replaced it.
    AfterLooking,
    /// It wrote without looking. For a folder that it deleted first: it would have deleted anything in there.
    Blind,
    /// The file is a tool's state, which may be discarded before any run.
    State,
}

/// A probe of one path or name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Observation {
    pub probe: Probe,
    pub subject: BString,
}

impl Probe {
    /// Whether it asks for a folder's entries.
    pub fn is_listing(self) -> bool {
        matches!(self, Self::Listing | Self::Contents | Self::Resolvable | Self::Searched | Self::Code)
    }

    /// Whether it asks for a file's content, or for some fields of that.
    pub fn is_read(self) -> bool {
        matches!(self, Self::Content | Self::Manifest | Self::Scripts)
    }

    /// Whether only a warm run asks it, which is one that used what earlier runs had left.
    pub fn is_warm(self) -> bool {
        matches!(self, Self::Leftover | Self::State | Self::Presence | Self::Cache)
    }

    /// Whether an entry is part of the answer to a listing of this kind. The closures are called only if they decide that.
    pub fn asks_for(self, kind: Kind, is_wanted: impl FnOnce() -> bool, is_empty: impl FnOnce() -> bool) -> bool {
        match (self, kind) {
            (Self::Searched | Self::Code, Kind::Dir) => !is_empty(),
            (Self::Resolvable | Self::Code, _) => is_wanted(),
            _ => true,
        }
    }
}

impl Observation {
    /// No variable can have this name.
    pub const ALL_VARIABLES: &str = "=";

    /// A probe of `subject`.
    pub fn new(probe: Probe, subject: impl Into<BString>) -> Self {
        Self { probe, subject: subject.into() }
    }

    /// A probe of the ABI fingerprint that a plugin gives a task's outputs.
    pub fn interface(plugin: &str, task: &str) -> Self {
        // Stored pathsets have the two as one text. A plugin's id is one word.
        Self::new(Probe::Interface, format!("{plugin} {task}"))
    }

    /// The ids of the plugin and of the task, if this is such a probe.
    pub fn as_interface(&self) -> Option<(&str, &str)> {
        str::from_utf8(&self.subject).ok().filter(|_| self.probe == Probe::Interface)?.split_once(' ')
    }

    /// The portable path that is probed, unless the subject is a name.
    pub fn path(&self) -> Option<&BString> {
        match self.probe {
            Probe::Content
            | Probe::Kind
            | Probe::Listing
            | Probe::Overwrite
            | Probe::Replace
            | Probe::Package
            | Probe::Folder
            | Probe::Contents
            | Probe::State
            | Probe::Presence
            | Probe::Meaning
            | Probe::Resolvable
            | Probe::Searched
            | Probe::Manifest
            | Probe::Scripts
            | Probe::Code => Some(&self.subject),
            Probe::Program
            | Probe::Above
            | Probe::Interface
            | Probe::Location
            | Probe::Leftover
            | Probe::Cache
            | Probe::Variable
            | Probe::Library
            | Probe::NodeVersion
            | Probe::Platform => None,
        }
    }
}

/// The answer to a probe.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Fact {
    Absent,
    /// A file whose content was not asked for, or cannot be read.
    File {
        executable: bool,
    },
    Content {
        digest: Digest,
        executable: bool,
    },
    Dir,
    Link(BString),
    Special,
    /// The task's own output, as it left it.
    Own,
    /// A hash of a longer answer.
    Digest(Digest),
}

impl Fact {
    /// The answer to [`Probe::Overwrite`], given the answer to [`Probe::Kind`].
    pub fn for_overwrite(self) -> Self {
        if self == (Self::File { executable: false }) { Self::Absent } else { self }
    }

    /// The answer to [`Probe::Presence`].
    pub fn of_presence(kind: Kind) -> Self {
        match kind {
            Kind::Absent => Self::Absent,
            Kind::File => Self::File { executable: false },
            Kind::Dir => Self::Dir,
            Kind::Link | Kind::Special => Self::Special,
        }
    }

    /// The answer to [`Probe::Listing`], for entries in order of name.
    pub fn of_listing<'a>(entries: impl IntoIterator<Item = (&'a BString, Kind)>) -> Self {
        let mut hasher = Hasher::new("listing");
        for (name, kind) in entries {
            // In a second worktree of a repository, a file stands in for its folder.
            hasher.field(if name == REPOSITORY_FOLDER { Kind::Dir } else { kind } as u8, name);
        }
        Self::Digest(hasher.finish())
    }

    /// A named value that is kept only as a hash.
    pub fn of_text(name: &[u8], value: &[u8]) -> Self {
        Self::Digest(Hasher::new("text").field(1, name).field(2, value).finish())
    }

    /// Adds this fact to a hash.
    pub fn hash_into(&self, hasher: &mut Hasher) {
        match self {
            Self::Absent => hasher.field(1, []),
            Self::File { executable } => hasher.field(2 + u8::from(*executable), []),
            Self::Content { digest, executable } => hasher.field(4 + u8::from(*executable), digest),
            Self::Dir => hasher.field(6, []),
            Self::Link(target) => hasher.field(7, target),
            Self::Special => hasher.field(8, []),
            Self::Own => hasher.field(9, []),
            Self::Digest(digest) => hasher.field(10, digest),
        };
    }
}
