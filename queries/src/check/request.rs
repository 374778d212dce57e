//! What a check is asked to do.

use rage_runner::{Control, Reporter};
use rage_workspace::Workspace;

/// What to check.
pub struct Check<'a> {
    /// It is only read.
    pub workspace: &'a Workspace,
    /// The labels of the tasks, as `rage run` takes them.
    pub words: &'a [String],
    /// The text of `rage.json`, or of one that changes nothing.
    pub config: &'a str,
    /// Whether the package manager installs each copy. Otherwise each gets a copy of `node_modules`.
    pub installs: bool,
    /// Gets the progress.
    pub reporter: &'a dyn Reporter,
    /// Ends the check.
    pub control: &'a Control,
}
