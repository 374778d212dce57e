//! The words in which a trace says what a task did with a path, and which of its processes did it.

use crate::Kind;

/// What stands at a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Found {
    /// Nothing.
    Absent,
    /// A regular file.
    File,
    /// A directory.
    Dir,
    /// A symbolic link, with its target.
    Link(Box<[u8]>),
    /// A pipe, socket or device.
    Special,
    /// Something, which was gone or replaced before it could be looked at.
    Vanished,
    /// Perhaps something: the task renamed a file onto it, and that does not tell.
    Unknown,
}

impl Found {
    /// What a listing would have shown it as.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Absent | Self::Unknown => Kind::Absent,
            Self::File | Self::Vanished => Kind::File,
            Self::Dir => Kind::Dir,
            Self::Link(_) => Kind::Link,
            Self::Special => Kind::Special,
        }
    }
}

bitflags::bitflags! {
    /// What a task learned about the thing that it found at a path. Reading back its own work is no use.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Uses: u16 {
        /// It went through on the way to another path.
        const PASS = 1;
        /// Whether it exists, and of what kind it is.
        const PROBE = 1 << 1;
        /// Its size and times.
        const STAT = 1 << 2;
        /// Its content.
        const READ = 1 << 3;
        /// Its entries.
        const LIST = 1 << 4;
        /// It ran the file.
        const EXEC = 1 << 5;
        /// It made a hard link to the file, which changes the file's ctime.
        const LINK = 1 << 6;
        /// It renamed the file.
        const MOVE = 1 << 7;
        /// A command that was not started as a narrow one had a part in these uses.
        const WIDE = 1 << 8;
        /// Its first use was to make a folder there, as `mkdir -p` does without looking first.
        const MAKE = 1 << 9;
        /// It changed what is there. Only a list of [`Users`] has this, to tell who made a change.
        const WRITE = 1 << 10;
    }
}

/// What a task did to a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// Nothing.
    None,
    /// It may have changed what was there, in place.
    Edited,
    /// It put something of its own there.
    Replaced,
    /// It left nothing there.
    Removed,
}

/// Which steps of a chain such as `a && b` had to do with one path. Each field has a bit for each step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StepUses {
    /// It used the path in any way, even to read what another step had made, or only on the way to another path.
    pub came: u32,
    /// It asked about this very path.
    pub looked: u32,
    /// It listed the folder.
    pub listed: u32,
    /// It changed what is there.
    pub changed: u32,
}

impl StepUses {
    /// How many steps can be told apart.
    pub const LIMIT: usize = u32::BITS as usize;

    /// Notes that these steps used the path in these ways.
    pub fn add(&mut self, steps: u32, uses: Uses) {
        let only_if = |is_so: bool| if is_so { steps } else { 0 };
        self.came |= steps;
        self.looked |= only_if(uses != Uses::PASS);
        self.listed |= only_if(uses.contains(Uses::LIST));
        self.changed |= only_if(uses.contains(Uses::WRITE));
    }
}

/// Whose work an access is, in a task that runs test files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TestPart {
    /// The test runner's own, or that of any process which cannot be told from it.
    Runner,
    /// The runner's search for test files.
    Search,
    /// The runner reads a module, to hand it to the files that import it.
    Loader,
    /// A step of the chain that starts no test runner, as `tsc` in `tsc && vitest`.
    OtherStep,
    /// One test file's, or that of a process which it started. The number is a position in a list of the files.
    File(u32),
}

/// What each part did with one path. A part may come more than once.
pub type PartUses = Vec<(TestPart, Uses)>;

/// The first word that a program was given, where that may say what a package manager was asked to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verb {
    /// To run one script or program of the package that it is in.
    Run,
    /// To pack a package.
    Pack,
    /// Node's own `--run`.
    NodeRun,
}

/// A position in a trace's list of processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcessId(pub u16);

impl ProcessId {
    /// Stands for every process of which the tracer could learn nothing. It has no program.
    pub const UNKNOWN: Self = Self(0);
}

/// The processes that used one path, as a position in [`UserLists`]. Going through a folder is no use here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Users(u32);

impl Users {
    /// An unknown process may have used the path in any way.
    pub const UNKNOWN: Self = Self(1);
}

/// Lists of processes with their uses. Each list is an earlier one with one more item, so that most paths share theirs.
#[derive(Clone, Debug)]
pub struct UserLists(Vec<(Users, ProcessId, Uses)>);

impl Default for UserLists {
    fn default() -> Self {
        let item = |uses| (Users::default(), ProcessId::UNKNOWN, uses);
        Self(vec![item(Uses::empty()), item(Uses::all())])
    }
}

impl UserLists {
    /// A list with one more item, or the same list if that item adds nothing.
    pub fn with(&mut self, list: Users, process: ProcessId, uses: Uses) -> Users {
        if self.items(list).any(|(other, known)| other == process && known.contains(uses)) {
            return list;
        }
        self.0.push((list, process, uses));
        Users(self.0.len() as u32 - 1)
    }

    /// The processes that used a path in one of these ways. A process may come more than once.
    pub fn users(&self, list: Users, uses: Uses) -> impl Iterator<Item = ProcessId> {
        self.items(list).filter(move |(_, own)| own.intersects(uses)).map(|(process, _)| process)
    }

    /// A list's items, the latest first.
    fn items(&self, list: Users) -> impl Iterator<Item = (ProcessId, Uses)> {
        let lists = std::iter::successors(Some(list), |list| Some(self.0[list.0 as usize].0));
        lists
            .take_while(|list| list.0 != 0)
            .map(|list| self.0[list.0 as usize])
            .map(|(_, process, uses)| (process, uses))
    }
}
