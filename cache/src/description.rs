//! What goes into a fingerprint, kept in a form that can be both hashed and explained.

use std::collections::BTreeMap;

use bstr::BString;
use serde::{Deserialize, Serialize};

use crate::{Digest, Fact, Hasher, Stored};

/// A kind of thing that is known before a task runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Part {
    /// The operating system, the processor and the umask.
    Platform,
    /// The task's name, its folder, and its commands with their arguments.
    Command,
    /// A setting in `rage.json`.
    Setting,
    /// The shell, or a program that a command starts with.
    Tool,
    /// A file that matches a declared glob.
    Input,
    /// An environment variable.
    Variable,
    /// A plugin's code.
    Plugin,
}

/// The named parts of a weak fingerprint.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Description(pub Vec<(Part, BString, Fact)>);

impl Description {
    /// Adds a part.
    pub fn add(&mut self, part: Part, name: impl Into<BString>, fact: Fact) {
        self.0.push((part, name.into(), fact));
    }

    /// Adds a part whose value is kept only as a hash.
    pub fn add_text(&mut self, part: Part, name: impl Into<BString>, value: impl AsRef<[u8]>) {
        let name = name.into();
        let fact = Fact::of_text(&name, value.as_ref());
        self.add(part, name, fact);
    }

    /// The weak fingerprint.
    pub fn fingerprint(&self) -> Digest {
        // Results of the first release are never served, because a task may have run without its earlier outputs.
        let mut hasher = Hasher::new("weak fingerprint 2");
        for (part, name, fact) in &self.0 {
            fact.hash_into(hasher.field(*part as u8, name));
        }
        hasher.finish()
    }
}

/// All that went into an entry's fingerprints. It stays on this machine, and is read only to explain a miss.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    /// The parts of the weak fingerprint.
    pub description: Description,
    /// The answers to the pathset's reads.
    pub facts: Vec<Fact>,
    /// Empty for a result that came from a remote.
    pub particulars: Particulars,
}

/// What a run showed beyond its probes' answers, so that a miss can be told in the user's words.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Particulars {
    /// The names of the programs that ran.
    pub programs: Vec<String>,
    /// For each probe, the position of a program that asked it.
    pub askers: Vec<Option<u16>>,
    /// The names that were in each listed folder, by the position of its probe.
    pub listings: BTreeMap<u32, Vec<BString>>,
}

impl Particulars {
    /// The name of a program that asked the probe at this position.
    pub fn asker(&self, position: usize) -> Option<&str> {
        Some(self.programs.get(usize::from((*self.askers.get(position)?)?))?)
    }
}

impl Stored for Evidence {
    const KIND: u8 = b'W';
    const VERSION: u8 = 2;

    /// Version 1 lacks the particulars.
    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        crate::format::with_empty_fields(body, 3).filter(|_| version == 1)
    }
}
