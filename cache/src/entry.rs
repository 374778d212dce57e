//! The result of one run of a task.

use bstr::{BString, ByteSlice};
use rage_model::REPOSITORY_FOLDER;
use serde::{Deserialize, Serialize};

use crate::{Digest, Fact, Kind, Role, Stored, is_plain, parents, with_empty_fields};

/// Content in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Blob {
    pub digest: Digest,
    pub size: u64,
}

impl Blob {
    /// The name and size that this content has.
    pub fn of(content: &[u8]) -> Self {
        Self { digest: Digest::of(content), size: content.len() as u64 }
    }
}

/// What a task left at a path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Item {
    File {
        blob: Blob,
        mode: u16,
    },
    Dir {
        mode: u16,
    },
    Link(BString),
    /// It deleted what was there.
    Absent,
}

impl Item {
    /// Whether it is a folder.
    pub fn is_dir(&self) -> bool {
        matches!(self, Self::Dir { .. })
    }

    /// A file's content.
    pub fn blob(&self) -> Option<Blob> {
        if let Self::File { blob, .. } = self { Some(*blob) } else { None }
    }

    /// What a listing shows it as.
    pub fn kind(&self) -> Kind {
        match self {
            Self::File { .. } => Kind::File,
            Self::Dir { .. } => Kind::Dir,
            Self::Link(_) => Kind::Link,
            Self::Absent => Kind::Absent,
        }
    }

    /// What a probe of its content finds.
    pub fn fact(&self) -> Fact {
        match self {
            Self::File { blob, mode } => Fact::Content { digest: blob.digest, executable: mode & 0o100 != 0 },
            Self::Dir { .. } => Fact::Dir,
            Self::Link(target) => Fact::Link(target.clone()),
            Self::Absent => Fact::Absent,
        }
    }
}

/// One path of a task's net effect.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Output {
    pub path: BString,
    pub item: Item,
    pub role: Role,
}

impl Output {
    /// The output at a path, among outputs that are sorted by path.
    pub fn at<'a>(outputs: &'a [Self], path: &[u8]) -> Option<&'a Self> {
        outputs.binary_search_by(|output| output.path.as_slice().cmp(path)).ok().map(|at| &outputs[at])
    }

    /// Whether any of these outputs, sorted by path, is below a folder.
    pub fn any_in(outputs: &[Self], folder: &[u8]) -> bool {
        let prefix = [folder, b"/"].concat();
        let first = outputs.partition_point(|output| *output.path < prefix);
        outputs.get(first).is_some_and(|output| output.path.starts_with(&prefix))
    }
}

/// What one run of a task took of the machine, over all its processes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    /// The most bytes that they held at one time.
    pub peak_memory: u64,
    /// The processor time that they used.
    pub processor_milliseconds: u64,
}

/// What a strong fingerprint names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The id of the task that made it.
    pub task: String,
    /// The operating system and processor that it ran on.
    pub platform: String,
    /// The weak fingerprint.
    pub weak: Digest,
    /// The id of the pathset.
    pub pathset: Digest,
    /// Sorted by path.
    pub outputs: Vec<Output>,
    /// Standard output and error, unless both were empty.
    pub log: Option<Blob>,
    /// The checkout's path, if the log or a relocatable output holds it.
    pub root: Option<BString>,
    /// Its ABI fingerprints, by the id of the plugin that gave each.
    pub abi: Vec<(String, Digest)>,
    /// How long the run took.
    pub milliseconds: u64,
    /// The outputs in which a hit puts its own checkout's path in place of `root`.
    pub relocatable: Vec<BString>,
    /// The installed and system files that the run read, separated by NUL. They are searched for a new variable's name.
    pub loaded: Option<Blob>,
    /// The hashed names of variables that are known not to count. Sorted.
    pub unnamed: Vec<u64>,
    /// What the run took of the machine. Entries before version 3 do not say.
    pub usage: Option<Usage>,
}

impl Stored for Entry {
    const KIND: u8 = b'E';
    const VERSION: u8 = 3;

    fn upgrade(version: u8, body: &[u8]) -> Option<Self> {
        match version {
            1 => with_empty_fields(body, 4),
            2 => with_empty_fields(body, 1),
            _ => None,
        }
    }
}

impl Entry {
    /// The platform of an entry that holds on any.
    pub const PORTABLE: &str = "any";

    /// This machine's platform.
    pub fn this_platform() -> String {
        format!("{}-{}", std::env::consts::OS, std::env::consts::ARCH)
    }

    /// An entry that only holds files, and that no fingerprint leads to.
    pub fn of_files(name: &str, mut outputs: Vec<Output>) -> Self {
        outputs.sort_by(|a, b| a.path.cmp(&b.path));
        let none = Digest([0; 32]);
        Self {
            task: name.to_owned(),
            platform: Self::this_platform(),
            weak: none,
            pathset: none,
            outputs,
            log: None,
            root: None,
            abi: Vec::new(),
            milliseconds: 0,
            relocatable: Vec::new(),
            loaded: None,
            unnamed: Vec::new(),
            usage: None,
        }
    }

    /// The content that it needs.
    pub fn blobs(&self) -> impl Iterator<Item = Blob> {
        self.outputs.iter().filter_map(|output| output.item.blob()).chain(self.log).chain(self.loaded)
    }

    /// The output at a path.
    pub fn output(&self, path: &[u8]) -> Option<&Output> {
        Output::at(&self.outputs, path)
    }

    /// Why restoring it could write where no task's result belongs, if it could.
    pub fn hazard(&self) -> Option<String> {
        if self.platform != Self::PORTABLE && self.platform != Self::this_platform() {
            return Some(format!("it was made on {:?}", self.platform));
        }
        if !self.outputs.is_sorted_by(|a, b| a.path < b.path) {
            return Some("its outputs are out of order".into());
        }
        self.outputs.iter().find_map(|Output { path, item, .. }| {
            let mut components = path.split_str("/");
            let mut folders = parents(path);
            let blocks = |folder: &Output| match folder.item {
                Item::Dir { .. } => false,
                // What was below a folder that the task replaced is gone too.
                _ => *item != Item::Absent,
            };
            if !is_plain(path) {
                Some(format!("{path:?} is not a plain path in the workspace"))
            } else if components.any(|name| name.eq_ignore_ascii_case(REPOSITORY_FOLDER.as_bytes())) {
                Some(format!("{path:?} is in {REPOSITORY_FOLDER}"))
            } else {
                folders
                    .any(|folder| self.output(folder).is_some_and(blocks))
                    .then(|| format!("{path:?} is behind a link or file"))
            }
        })
    }
}
