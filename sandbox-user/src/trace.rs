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
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
    /// Names that it looked for in the folders of the search path.
    pub programs: Vec<BString>,
    /// Servers outside its own process tree that it tried to reach.
    pub peers: Vec<String>,
    /// Why the trace does not tell the whole story, if it does not.
    pub gap: Option<String>,
}
