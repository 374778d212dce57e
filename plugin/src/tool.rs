//! The kinds of fact that rage can know about a tool.

/// What rage knows about one tool. Paths are portable: `~/x` is in the home folder.
pub struct Tool {
    /// Its caches in a workspace, as `name` or `parent/name`. They are neither inputs nor outputs.
    pub caches: &'static [&'static str],
    /// Its caches, logs and locks outside the workspace.
    pub machine_state: &'static [&'static str],
    /// How the names of its caches in a temporary folder start.
    pub temporary_caches: &'static [&'static str],
    /// Variables that stop it from calling its maker, which would keep its task from being cached.
    pub opt_outs: &'static [(&'static str, &'static str)],
    /// Whether a file is one by which it skips work that it has done before.
    pub is_state: fn(&[u8]) -> bool,
    /// Whether a file is a test's expected result, which it writes once and which is the user's from then on.
    pub is_snapshot: fn(&[u8]) -> bool,
    /// The names that it looks for when it lists the folders above a project.
    pub resolver_names: &'static [&'static str],
}

impl Tool {
    /// A tool of which nothing is known.
    pub(crate) const UNKNOWN: Self = Self {
        caches: &[],
        machine_state: &[],
        temporary_caches: &[],
        opt_outs: &[],
        is_state: |_| false,
        is_snapshot: |_| false,
        resolver_names: &[],
    };
}
