//! All that the judge is told: what the task did, and what the files were like once it had ended.

use alloc::{
    boxed::Box,
    collections::{BTreeMap, BTreeSet},
    string::String,
    vec::Vec,
};
use core::ops::Bound;

use bstr::BString;
use rage_model::{
    Change, Digest, Fact, Found, GitStatus, Kind, PortablePath, PortablePathBuf, ProcessId, Role, StepUses, TaskId,
    UserLists, Users, Uses, Verb,
};
use rage_plugin::Cache;

use crate::{Base, Provenance, Tests, provenance};

/// One finished run.
#[derive(Default)]
pub struct Survey {
    /// The task, and its settings.
    pub task: Task,
    /// The paths that the run used, with their folders and the entries of those that it listed. Also the task's earlier
    /// outputs, and all that lies in the [`Self::output_roots`].
    pub paths: BTreeMap<PortablePathBuf, PathInfo>,
    /// The programs that ran, by [`ProcessId`]. A parent comes before its children.
    pub processes: Vec<Process>,
    /// What each access's [`Users`] stands for.
    pub user_lists: UserLists,
    /// The names that were looked for in the folders of `PATH`.
    pub programs: Vec<BString>,
    /// A server outside the task that it tried to reach.
    pub peer: Option<String>,
    /// A signal that it tried to send to a process outside the task.
    pub signal: Option<String>,
    /// Why the trace is incomplete, if it is.
    pub gap: Option<String>,
    /// The result that the run was allowed to go on from.
    pub base: Option<Base>,
    /// For a chain such as `a && b`, which of the steps that ran used each path.
    pub steps: BTreeMap<PortablePathBuf, StepUses>,
    /// The steps that did not run, by position, each with the result that is to take its place.
    pub skipped: Vec<(usize, Base)>,
    /// What a test runner's adapter has told, if one did.
    pub tests: Option<Tests>,
    /// Whether every command of the task succeeded.
    pub has_succeeded: bool,
}

/// What the config and the graph say about the task.
#[derive(Default)]
pub struct Task {
    /// Its id.
    pub id: TaskId,
    /// Where it runs.
    pub dir: PortablePathBuf,
    /// The folders of the workspace packages that its own package lists as dependencies.
    pub dependencies: Vec<PortablePathBuf>,
    /// What its manifest puts into an archive, if a process packs one and the manifest has `files`. An entry that holds
    /// only from the top of the package starts with a slash.
    pub published: Option<Vec<BString>>,
    /// What the text of its commands names, in the marks that a file with that text would have.
    pub names: Marks,
    /// The tasks that it waits for, directly or not.
    pub upstream: Vec<Upstream>,
    /// The plugin by whose ABI fingerprints it may be cut off.
    pub cutoff: Option<String>,
    /// That plugin's fingerprints of the tasks that it depends on.
    pub abis: Vec<Abi>,
    /// The lockfile, if that stands in for the installed packages.
    pub trusted_lockfile: Option<PortablePathBuf>,
    /// The permissions that new files lack.
    pub umask: u16,
    /// `allowNetwork`.
    pub allows_network: bool,
    /// Whether files outside the workspace count.
    pub tracks_system: bool,
    /// Whether its results are meant for unlike machines.
    pub wants_portable: bool,
}

/// A task that this one waits for.
pub struct Upstream {
    /// Its id.
    pub id: TaskId,
    /// Where it runs.
    pub dir: PortablePathBuf,
    /// False if the edge only sets the order.
    pub feeds: bool,
}

/// A dependency's ABI fingerprint.
pub struct Abi {
    /// The task whose outputs it stands for.
    pub task: TaskId,
    /// That task's folder.
    pub dir: PortablePathBuf,
    /// The fingerprint.
    pub digest: Digest,
}

/// A program that ran.
#[derive(Default)]
pub struct Process {
    /// The program that started it.
    pub parent: Option<ProcessId>,
    /// Its executable file.
    pub program: PortablePathBuf,
    /// The script that Node or a shell was started with.
    pub script: Option<PortablePathBuf>,
    /// What it was asked to do, if it is a package manager.
    pub verb: Option<Verb>,
}

/// What the run did with one path. The tracer's `Access` explains the fields.
#[derive(Clone)]
#[allow(missing_docs)]
pub struct Access {
    pub found: Found,
    pub uses: Uses,
    pub users: Users,
    pub change: Change,
    pub parent_was_absent: bool,
    pub disturbed: bool,
    pub entries_changed: bool,
}

/// One path, once the run has ended.
#[derive(Default)]
pub struct PathInfo {
    /// `None` if the run had nothing to do with it.
    pub access: Option<Access>,
    /// What stands there.
    pub kind: Kind,
    /// Its permissions.
    pub mode: u16,
    /// When it last changed, in nanoseconds since the epoch.
    pub ctime: i64,
    /// What git makes of it.
    pub git: GitStatus,
    /// The cache that holds it, unless the task's config names the path.
    pub cache: Option<Cache>,
    /// All else that is a yes or a no.
    pub marks: Marks,
    /// What most paths lack.
    pub details: Option<Box<Details>>,
}

bitflags::bitflags! {
    /// What is so of a path.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Marks: u64 {
        /// The task's `ignore`, or a plugin, names it.
        const IGNORED = 1;
        /// Listings leave it out: it is ignored, or a cache starts there, or it is for one platform and the task for all.
        const UNLISTED = 1 << 1;
        /// The task's `outputs` rule it out.
        const EXCLUDED = 1 << 2;
        /// It is the root, or the folder of a workspace package.
        const PACKAGE = 1 << 3;
        /// The run listed it, and a package lies somewhere below it.
        const ABOVE_PACKAGE = 1 << 4;
        /// It is a folder with nothing in it.
        const EMPTY = 1 << 5;
        /// It is a folder in an output root that was too large to survey.
        const UNEXPLORED = 1 << 6;

        /// Its ctime is after the start of the run.
        const CHANGED = 1 << 7;
        /// Its mtime is too.
        const MODIFIED = 1 << 8;
        /// It came into being after the start.
        const YOUNG = 1 << 9;
        /// It is a folder whose ctime is new only because overlayfs copied it up.
        const COPIED_UP = 1 << 10;
        /// It was written long after the task opened it for that, perhaps by the user's editor.
        const WRITTEN_LATE = 1 << 11;
        /// Another task changed it while this one ran.
        const BUSY = 1 << 12;
        /// Another task changed one of its entries then.
        const BUSY_INSIDE = 1 << 13;

        /// The task's last result has it, and it was not there when the run began.
        const MISSING_OUTPUT = 1 << 14;
        /// It is a state file that rage removed for the run.
        const SET_ASIDE = 1 << 15;
        /// It is a state file of a plugin that knows one of the run's programs.
        const PLUGIN_STATE = 1 << 16;
        /// The cutoff plugin's fingerprint of its package covers it.
        const ABI_COVERED = 1 << 17;

        /// Its content adds code to the compiler.
        const EXTENDS_COMPILER = 1 << 18;
        /// It is a manifest of which code may use any field: code imports it, or an installed package has its name.
        const NAMED = 1 << 19;
        /// It is a config file that turns off a tool's emptying of its output folder.
        const KEEPS_OUTPUTS = 1 << 20;
        /// It is a native binary, or the manifest of a package that installs one.
        const NATIVE = 1 << 21;
        /// It is a compiler's state that the run left as it was, though it names an interface that the run changed.
        const OUTDATED = 1 << 22;
        /// It is a tool's bookkeeping, and means what it did before the run.
        const SAME_MEANING = 1 << 23;

        /// It is outside the workspace, in a temporary folder.
        const TEMPORARY = 1 << 24;
        /// It is outside, where no program would name it by the way there from the checkout.
        const FIXED = 1 << 25;
        /// It is, or leads to, a folder that the environment names, such as the home folder.
        const GIVEN = 1 << 26;
        /// It is a folder above the workspace.
        const HOLDS_ROOT = 1 << 27;
        /// It is an entry of such a folder.
        const BESIDE_ROOT = 1 << 28;
        /// It is a temporary file that the task's script, or one of its variables, names.
        const ASKED_FOR = 1 << 29;
        /// It is an archive or is compressed, so that a native binary in it does not show.
        const ARCHIVE = 1 << 30;
        /// It is code that a test loads, and it may list folders or take the size of a file.
        const EXPLORES = 1 << 31;
        /// It is such code, and has the test runner's own process expand a glob for it.
        const ASKS_FOR_GLOB = 1 << 32;

        /// It is no known tool's, and its text may lead a program to any `package.json`.
        const NAMES_MANIFEST = 1 << 33;
        /// The same for Markdown files.
        const NAMES_DOCUMENTS = 1 << 34;
        /// The same for a lockfile.
        const NAMES_LOCKFILE = 1 << 35;
        /// The same for any file, as it may list folders.
        const LISTS = 1 << 36;
    }
}

/// The facts that only some paths have.
#[derive(Default)]
pub struct Details {
    /// The tasks that have left something there, this one among them.
    pub claims: Vec<Claim>,
    /// The other tasks that have changed it in this run.
    pub writers: Vec<TaskId>,
    /// Set if it was the task's earlier output, as the task had left it, when the run began.
    pub own: Option<Own>,
    /// What it holds now, where a decision may need that.
    pub content: Option<Fact>,
    /// What it held before the run, if that was noted.
    pub earlier_content: Option<Fact>,
    /// A folder's entries, in order.
    pub entries: Option<Vec<(BString, Kind)>>,
    /// Its entries before the run, if they were noted and it has changed since.
    pub earlier_entries: Option<Vec<(BString, Kind)>>,
    /// For a path outside the workspace, the way there from the root.
    pub twin: Option<PortablePathBuf>,
    /// For a path in a folder such as `~/.cache`, the entry of that folder that holds it.
    pub scratch_entry: Option<PortablePathBuf>,
}

/// What a task left at a path.
#[allow(missing_docs)]
pub struct Claim {
    pub task: TaskId,
    pub role: Role,
    pub fact: Fact,
}

/// What this task left at a path.
#[allow(missing_docs)]
pub struct Own {
    pub role: Role,
    pub fact: Fact,
}

static NO_DETAILS: Details = Details {
    claims: Vec::new(),
    writers: Vec::new(),
    own: None,
    content: None,
    earlier_content: None,
    entries: None,
    earlier_entries: None,
    twin: None,
    scratch_entry: None,
};

static NOTHING: PathInfo = PathInfo {
    access: None,
    kind: Kind::Absent,
    mode: 0,
    ctime: 0,
    git: GitStatus::Unknown,
    cache: None,
    marks: Marks::empty(),
    details: None,
};

impl PathInfo {
    /// The details, which may all be empty.
    pub fn details(&self) -> &Details {
        self.details.as_deref().unwrap_or(&NO_DETAILS)
    }

    /// The same, to fill in.
    pub fn details_mut(&mut self) -> &mut Details {
        self.details.get_or_insert_default()
    }

    pub(crate) fn is(&self, marks: Marks) -> bool {
        self.marks.intersects(marks)
    }

    pub(crate) fn is_own(&self) -> bool {
        self.details().own.is_some()
    }

    /// Whether a folder changed while the task ran.
    pub(crate) fn is_changed_folder(&self) -> bool {
        self.is(Marks::CHANGED) && !self.is(Marks::COPIED_UP)
    }
}

impl Survey {
    /// What is known of a path. One that was not surveyed counts as absent.
    pub fn at(&self, path: &PortablePath) -> &PathInfo {
        self.paths.get(path).unwrap_or(&NOTHING)
    }

    /// The surveyed paths below a folder, at any depth.
    pub(crate) fn below<'a>(&'a self, folder: &PortablePath) -> impl Iterator<Item = (&'a PortablePath, &'a PathInfo)> {
        let (folder, prefix) = (folder.child(b""), folder.child(b""));
        let from_there = self.paths.range::<PortablePath, _>((Bound::Excluded(&*prefix), Bound::Unbounded));
        let is_root = prefix.is_empty();
        let below = from_there.take_while(move |(path, _)| path.starts_with(&folder));
        below.filter(move |(path, _)| !is_root || path.is_inside()).map(|(path, info)| (&**path, info))
    }

    /// The folder of the innermost package that holds a path.
    pub(crate) fn package_holding<'a>(&self, path: &'a PortablePath) -> &'a PortablePath {
        path.parents().find(|folder| self.at(folder).is(Marks::PACKAGE)).unwrap_or_default()
    }

    /// Whether the path is of a kind that only tools write to, whether or not a task has been seen to.
    pub(crate) fn is_for_tools(&self, path: &PortablePath) -> bool {
        provenance(path, self.at(path).git, None) == Provenance::State
    }

    /// The outermost such paths that hold what the task has made, as `dist` does.
    pub fn output_roots(&self) -> BTreeSet<&PortablePath> {
        let mut roots = BTreeSet::new();
        for (path, info) in self.paths.iter().filter(|(path, _)| path.is_inside()) {
            let is_made =
                info.access.as_ref().is_some_and(|it| it.change == Change::Replaced || it.uses.contains(Uses::MAKE));
            let counts = is_made && info.kind != Kind::Absent && info.cache.is_none() && !info.is(Marks::UNLISTED);
            if !(counts || info.is_own()) || path.ancestors().any(|it| roots.contains(it)) {
                continue;
            }
            // If a whole package is ignored, that says nothing about which of its files are sources.
            let package = self.package_holding(path);
            if !self.is_for_tools(&package.child(b"package.json")) {
                roots.extend(path.ancestors().take_while(|it| *it != package && self.is_for_tools(it)).last());
            }
        }
        roots
    }
}
