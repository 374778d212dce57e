//! What a task did, path by path.

use std::{fs::FileType, path::Path};

use bstr::BString;
use rage_model::{AbsolutePath, Change, Found, ProcessId, UserLists, Users, Uses};

use crate::Moment;

/// An absolute path as programs spell it. On macOS, `/etc` and `/var` are links into `/private`.
pub fn public_name(path: &[u8]) -> &[u8] {
    path.strip_prefix(b"/private")
        .filter(|rest| rest.starts_with(b"/etc/") || rest.starts_with(b"/var/"))
        .unwrap_or(path)
}

/// What stands at a path that is known to be of this kind.
pub(crate) fn found_at(kind: FileType, path: &Path) -> Found {
    if kind.is_symlink() {
        std::fs::read_link(path)
            .map_or(Found::Vanished, |to| Found::Link(to.into_os_string().into_encoded_bytes().into()))
    } else if kind.is_dir() {
        Found::Dir
    } else if kind.is_file() {
        Found::File
    } else {
        Found::Special
    }
}

/// Everything that a task did with one path.
#[derive(Clone, Debug)]
pub struct Access {
    /// It has no link before its last component.
    pub path: AbsolutePath,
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
    /// Which steps used each path, if they were told apart. It also has the paths that `accesses` leaves out as implied.
    pub steps: Vec<(AbsolutePath, rage_model::StepUses)>,
    /// Which test files used each path, if they were told apart.
    pub test_parts: TracedParts,
    /// Names that it looked for in the folders of the search path.
    pub programs: Vec<BString>,
    /// Servers outside its own process tree that it tried to reach.
    pub peers: Vec<String>,
    /// For each of those, the first process that tried.
    pub peer_callers: Vec<rage_model::ProcessId>,
    /// The signals that it sent, or tried to send, to processes that are not its own: `SIGHUP to process 42`.
    pub signals: Vec<String>,
    /// Why the trace does not tell the whole story, if it does not.
    pub gap: Option<String>,
}

/// What each part of a task that runs test files did.
#[derive(Debug, Default)]
pub struct TracedParts {
    /// The name that its adapter gave each [`rage_model::TestPart::File`], by number.
    pub names: Vec<BString>,
    /// By path.
    pub uses: Vec<(AbsolutePath, rage_model::PartUses)>,
    /// Whether a process outlived its step, so that another step's work may have reached the tests.
    pub has_mixed_steps: bool,
}

/// A program that the task ran. Processes that are alike in all of this count as one, as do a fork and its parent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TracedProcess {
    /// The program that started it, if that is the task's.
    pub parent: Option<ProcessId>,
    /// The executable file. For a script with a `#!` line, that is its interpreter.
    pub program: AbsolutePath,
    /// For Node or a shell, the script that it was started with.
    pub script: Option<AbsolutePath>,
    /// What it was asked to do, if it is a package manager.
    pub verb: Option<rage_model::Verb>,
}
