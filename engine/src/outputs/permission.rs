//! Decides whether a hit may replace or remove a file that the result's own run never saw.

use rage_cache::Manner;
use rage_workspace::GitStatus;

/// Who left a file as it is now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Maker {
    ThisTask,
    AnotherTask,
    /// A person, or a build without rage.
    Unknown,
}

/// A file that stands where a result has something else, or nothing.
#[derive(Clone, Copy, Debug)]
pub struct Occupant {
    pub maker: Maker,
    pub git: GitStatus,
    /// How the task was seen to write that path.
    pub manner: Manner,
    /// Whether the task was seen to delete that path, or a folder with such a file in it.
    pub is_cleared: bool,
}

impl Occupant {
    /// If not, the lookup must hold with the file in view, or else the task runs.
    pub fn may_go(self) -> bool {
        let is_seen_to_go = |least| self.is_cleared || self.manner >= least;
        match (self.maker, self.git) {
            (_, GitStatus::Tracked) => false,
            _ if self.manner == Manner::State => true,
            (Maker::ThisTask, GitStatus::Ignored | GitStatus::Unknown) => true,
            // A file that git does not ignore may be about to be committed, so it goes only as a real run would have it.
            (Maker::ThisTask | Maker::AnotherTask, _) => is_seen_to_go(Manner::AfterLooking),
            (Maker::Unknown, GitStatus::Ignored) => is_seen_to_go(Manner::Blind),
            (Maker::Unknown, GitStatus::Untracked | GitStatus::Unknown) => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{GitStatus as Git, Maker::*, Manner::*, *};

    #[test]
    fn a_file_goes_only_if_it_is_a_product_or_the_task_was_seen_to_remove_it() {
        for (what, maker, git, manner, is_cleared, may_go) in [
            ("a stale output", ThisTask, Git::Ignored, IfAbsent, false, true),
            ("the same with no repository", ThisTask, Git::Unknown, IfAbsent, false, true),
            ("a new baseline", ThisTask, Git::Untracked, IfAbsent, false, false),
            ("a generated source", ThisTask, Git::Untracked, Blind, false, true),
            ("a committed output", ThisTask, Git::Tracked, Blind, true, false),
            ("a database that another task filled", AnotherTask, Git::Ignored, IfAbsent, false, false),
            ("an output that another task reworked", AnotherTask, Git::Ignored, AfterLooking, false, true),
            ("a plain build's output", Unknown, Git::Ignored, Blind, false, true),
            ("the same, which the task may spare", Unknown, Git::Ignored, AfterLooking, false, false),
            ("a file in a folder that the task empties", Unknown, Git::Ignored, IfAbsent, true, true),
            ("the same with no repository", Unknown, Git::Unknown, IfAbsent, true, false),
            ("a new source there", Unknown, Git::Untracked, Blind, true, false),
            ("a compiler's state", Unknown, Git::Untracked, State, false, true),
            ("a compiler's state as a fixture", Unknown, Git::Tracked, State, false, false),
        ] {
            assert_eq!(Occupant { maker, git, manner, is_cleared }.may_go(), may_go, "{what}");
        }
    }
}
