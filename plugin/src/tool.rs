//! The kinds of fact that rage can know about a tool.

/// What rage knows about one tool. Paths are portable: `~/x` is in the home folder.
pub struct Tool {
    /// The npm packages and programs by which a trace shows that it ran. With none, it is taken to run in every process.
    ///
    /// A name that ends in `*` stands for all that start so.
    pub names: &'static [&'static str],
    /// Programs that it starts to do part of its own work, as jest does `find`.
    pub helpers: &'static [&'static str],
    /// For a test runner: the packages that hold the scripts of its worker processes. Where it starts none of those, the
    /// tests run in its own process.
    pub workers: &'static [&'static str],
    /// Places that hold no build results, such as logs and locks, and caches whose key covers all that goes into an entry.
    /// They are neither inputs nor outputs.
    ///
    /// One in the workspace is given by its last components, and may lie in any folder.
    pub scratch: &'static [&'static str],
    /// How the names of such places in a temporary folder start.
    pub temporary_scratch: &'static [&'static str],
    /// Its other caches. They are no outputs, and a run that reads one is warm.
    pub caches: &'static [&'static str],
    /// How the names of such caches in a temporary folder start.
    pub temporary_caches: &'static [&'static str],
    /// Whether a file in one of its caches is scratch all the same.
    pub is_scratch: fn(&[u8]) -> bool,
    /// Variables that stop it from calling its maker, which would keep its task from being cached.
    pub opt_outs: &'static [(&'static str, &'static str)],
    /// Set if it is a compiler that goes on from where it left off.
    pub incremental: Option<Incremental>,
    /// Whether a file is a test's expected result, which it writes once and which is the user's from then on.
    pub is_snapshot: fn(&[u8]) -> bool,
    /// Set if it lists the folders above a project to resolve modules: the names that it looks for there besides.
    pub resolver_names: &'static [&'static str],
    /// Whether it takes a file's times only because it walks the whole tree. That is then no read.
    pub only_crawls: fn(&[u8]) -> bool,
    /// Whether it may run a file without reading it, by a compiled copy in its cache once the times match.
    pub runs_from_cache: fn(&[u8]) -> bool,
    /// Whether it lists folders only to find files, which it then reads.
    pub globs_to_read: bool,
    /// Whether its search takes a Markdown file only where a pattern asks for that.
    pub skips_documents: bool,
    /// Whether it never runs the sources that it reads.
    pub only_checks: bool,
    /// The packages, its own among them, that use only those fields of a `package.json` which always count. The same is
    /// taken to hold for their dependencies. A name may end in `*`.
    pub manifest_readers: &'static [&'static str],
    /// Whether it runs a package's scripts. A package manager does so when it is told to `run` or `exec` one.
    pub runs_scripts: bool,
    /// Whether it reads all of a workspace's manifests before it packs one package, and has no use for the others.
    pub packs_one_package: bool,
    /// Whether it takes the times and size of a lockfile only to learn that the file is there.
    pub looks_for_lockfile: bool,
    /// Whether it reads a worktree's `.git` file only to learn that the worktree ends there.
    pub looks_for_worktree: bool,
    /// Whether it reads a lockfile only to know when to empty a cache of its own.
    pub keys_cache_by_lockfile: bool,
    /// Set if it empties its output folder, but for its caches, before each build.
    pub emptying: Option<Emptying>,
    /// Whether a folder that it removed would have gone whatever was in it.
    pub removes_folders_whole: bool,
    /// Whether it never removes what it made earlier, although it looks at that.
    pub spares_outputs: bool,
    /// Files that it brings up to date, and writes only if they differ.
    pub generated: &'static [Generated],
    /// Whether an output holds the checkout's path as plain text, in place of which another checkout's can be put.
    pub is_relocatable: fn(&[u8]) -> bool,
    /// A file of its own that changes more often than what it says does.
    pub bookkeeping: Option<Bookkeeping>,
    /// Whether a file's name is the hash of its content, so that the tool learns nothing new by reading it.
    pub is_named_by_content: fn(&[u8]) -> bool,
    /// For a package manager: the names of the files at the root of a workspace that it keeps.
    pub workspace_files: &'static [&'static str],
    /// For a package manager: the folders in `node_modules` that it makes, and that are no packages.
    pub install_folders: &'static [&'static str],
    /// Given a variable's name and value, the value without what the tool adds for the programs that it starts.
    pub without_own_part: fn(&[u8], Vec<u8>) -> Option<Vec<u8>>,
    /// Whether a folder is one that it puts at the front of `PATH`, with wrappers of other programs.
    pub is_wrappers_folder: fn(&std::path::Path) -> bool,
    /// The variable in which it names such a folder.
    pub wrappers_variable: Option<&'static str>,
    /// Folders of its own that a variable can move, each with that variable.
    pub movable_folders: &'static [(&'static str, &'static str)],
    /// Set if early cutoff is built in for it.
    pub cutoff: Option<Cutoff>,
}

/// How to tell that a tool has emptied its output folder. A trace shows that only for the files that were there.
#[derive(Clone, Copy)]
pub struct Emptying {
    /// The end of the path of a file that it writes directly in that folder, and only after emptying it.
    pub marker: &'static str,
    /// How the names of its config files start.
    pub config: &'static str,
    /// The setting there that turns the emptying off.
    pub switch: &'static str,
}

/// A file that a run has made even if it only read it, as it would have rewritten any other content.
#[derive(Clone, Copy)]
pub struct Generated {
    /// The file's name.
    pub name: &'static str,
    /// Part of a path that only a run which generates the file has to do with.
    pub witness: &'static str,
}

/// A file that counts by what it means.
#[derive(Clone, Copy)]
pub struct Bookkeeping {
    /// Whether a path is that file's.
    pub is_file: fn(&[u8]) -> bool,
    /// Its content without the parts that steer nothing. `None` if it is not understood.
    pub meaning: fn(&[u8]) -> Option<Vec<u8>>,
}

/// The conditions under which a compiler learns no more of a dependency than its ABI fingerprint says.
#[derive(Clone, Copy)]
pub struct Cutoff {
    /// The id of the plugin that gives the fingerprint.
    pub plugin: &'static str,
    /// Whether the installed packages whose code ran are the compiler and nothing else.
    pub is_plain: fn(&[&[u8]]) -> bool,
    /// Whether a file, given its name and a piece of its content, adds code to the compiler.
    pub extends_compiler: fn(&[u8], &[u8]) -> bool,
}

/// How to tell the files of an incremental compiler apart, by their paths.
#[derive(Clone, Copy)]
pub struct Incremental {
    /// The file by which it skips work. Without that it does all the work again.
    pub is_state: fn(&[u8]) -> bool,
    /// A file that it compiles. What it makes of one has the same name up to the first dot.
    pub is_source: fn(&[u8]) -> bool,
    /// A file of a kind that it makes.
    pub is_emitted: fn(&[u8]) -> bool,
    /// An output that other projects compile against. It may read one just to see whether a rewrite is needed.
    pub is_interface: fn(&[u8]) -> bool,
    /// A file whose change may alter which outputs there are.
    pub is_config: fn(&[u8]) -> bool,
    /// Whether a piece of a state file names an input, given the way to that input from a folder that holds both.
    pub names_input: fn(&[u8], &[u8]) -> bool,
}

impl Tool {
    /// A tool of which nothing is known.
    pub(crate) const UNKNOWN: Self = Self {
        names: &[],
        helpers: &[],
        workers: &[],
        scratch: &[],
        temporary_scratch: &[],
        caches: &[],
        temporary_caches: &[],
        is_scratch: |_| false,
        opt_outs: &[],
        incremental: None,
        is_snapshot: |_| false,
        resolver_names: &[],
        only_crawls: |_| false,
        runs_from_cache: |_| false,
        globs_to_read: false,
        skips_documents: false,
        only_checks: false,
        manifest_readers: &[],
        runs_scripts: false,
        packs_one_package: false,
        looks_for_lockfile: false,
        looks_for_worktree: false,
        keys_cache_by_lockfile: false,
        emptying: None,
        removes_folders_whole: false,
        spares_outputs: false,
        generated: &[],
        is_relocatable: |_| false,
        bookkeeping: None,
        is_named_by_content: |_| false,
        workspace_files: &[],
        install_folders: &[],
        without_own_part: |_, value| Some(value),
        is_wrappers_folder: |_| false,
        wrappers_variable: None,
        movable_folders: &[],
        cutoff: None,
    };

    /// Whether a package or a program of this name is the tool.
    pub fn is_named(&self, name: &[u8]) -> bool {
        self.names.iter().any(|own| is_match(own, name))
    }
}

/// Whether a name is the pattern, or starts with what the pattern has before a last `*`.
pub(crate) fn is_match(pattern: &str, name: &[u8]) -> bool {
    match pattern.strip_suffix('*') {
        Some(start) => name.starts_with(start.as_bytes()),
        None => name == pattern.as_bytes(),
    }
}
