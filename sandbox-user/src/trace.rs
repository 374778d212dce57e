//! What a task did, path by path.

use std::{fs::FileType, path::Path};

use bstr::BString;

use crate::Moment;

/// An absolute path as programs spell it. On macOS, `/etc` and `/var` are links into `/private`.
pub fn public_name(path: &[u8]) -> &[u8] {
    path.strip_prefix(b"/private")
        .filter(|rest| rest.starts_with(b"/etc/") || rest.starts_with(b"/var/"))
        .unwrap_or(path)
}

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
    pub(crate) fn of(kind: FileType, path: &Path) -> Self {
        use std::os::unix::ffi::OsStringExt;
        if kind.is_symlink() {
            std::fs::read_link(path).map_or(Self::Vanished, |to| Self::Link(to.into_os_string().into_vec().into()))
        } else if kind.is_dir() {
            Self::Dir
        } else if kind.is_file() {
            Self::File
        } else {
            Self::Special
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

/// Everything that a task did with one path.
#[derive(Clone, Debug)]
pub struct Access {
    /// Absolute, with no link before the last component.
    pub path: BString,
    /// What was there when the task first came.
    pub found: Found,
    /// What it learned of that.
    pub uses: Uses,
    /// Which of its processes did what.
    pub users: Users,
    /// What it did to it.
    pub change: Change,
    /// The folder that holds the path was itself absent, so the path's absence says nothing new.
    pub parent_was_absent: bool,
    /// Something else changed the path before the task was done looking at it.
    pub disturbed: bool,
    /// When the task's last change to it was seen to begin.
    pub changed_at: Moment,
    /// The task made a change inside this directory, even if it undid it.
    pub entries_changed: bool,
}

/// What a task did.
#[derive(Debug, Default)]
pub struct Trace {
    /// Each path once, a folder before what is in it.
    pub accesses: Vec<Access>,
    /// The programs that it ran, by [`ProcessId`].
    pub processes: Vec<TracedProcess>,
    /// What each access's [`Users`] stands for.
    pub user_lists: UserLists,
    /// Names that it looked for in the folders of the search path.
    pub programs: Vec<BString>,
    /// Servers outside its own process tree that it tried to reach.
    pub peers: Vec<String>,
    /// Why the trace does not tell the whole story, if it does not.
    pub gap: Option<String>,
}

impl Trace {
    /// The processes that used a path in one of these ways. A process may come more than once.
    pub fn users(&self, access: &Access, uses: Uses) -> impl Iterator<Item = ProcessId> {
        self.user_lists.items(access.users).filter(move |(_, own)| own.intersects(uses)).map(|(process, _)| process)
    }
}

/// A position in [`Trace::processes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcessId(pub u16);

impl ProcessId {
    /// Stands for every process of which the tracer could learn nothing. It has no program.
    pub const UNKNOWN: Self = Self(0);
}

/// A program that the task ran. Processes that are alike in all of this count as one, as do a fork and its parent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TracedProcess {
    /// The program that started it, if that is the task's.
    pub parent: Option<ProcessId>,
    /// The executable file. For a script with a `#!` line, that is its interpreter.
    pub program: BString,
    /// For Node or a shell, the script that it was started with.
    pub script: Option<BString>,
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

    /// A list's items, the latest first.
    pub fn items(&self, list: Users) -> impl Iterator<Item = (ProcessId, Uses)> {
        let lists = std::iter::successors(Some(list), |list| Some(self.0[list.0 as usize].0));
        lists
            .take_while(|list| list.0 != 0)
            .map(|list| self.0[list.0 as usize])
            .map(|(_, process, uses)| (process, uses))
    }
}
