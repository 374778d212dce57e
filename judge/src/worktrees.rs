//! The look by which a tool finds the top of a git worktree.

use alloc::{vec, vec::Vec};

use rage_model::{Change, Found, PortablePath, REPOSITORY_FOLDER, Uses};

use crate::run::{Run, Visit};

/// In a linked worktree `.git` is a file that names a folder in the main repository, such as `.git/worktrees/fix`. A tool
/// reads that file and sees that the folder has a `commondir`, and so learns only that this is a worktree.
///
/// Gives the paths of that look, which differ in each worktree and need not count but for the kind of `.git`. A run
/// that uses anything else in the repository, as to read the commit, gets no exemption.
pub fn look_for_top<'a>(run: &Run<'a>) -> Vec<&'a PortablePath> {
    let is_tools = |Visit { access, .. }: &Visit| {
        access.found == Found::File
            && access.change == Change::None
            && !run.tools.has_stranger(access, Uses::all(), |tool| tool.looks_for_worktree)
    };
    if !run.tools.all.iter().any(|tool| tool.looks_for_worktree) {
        return Vec::new();
    }
    let pointer = run.visits().filter(|it| it.path.name() == REPOSITORY_FOLDER).find(is_tools);
    let mark =
        run.visits().filter(|it| it.path.name() == "commondir" && !it.access.uses.contains(Uses::READ)).find(is_tools);
    let Some((pointer, mark)) = pointer.zip(mark) else { return Vec::new() };
    let repository = mark.path.parents().nth(1).filter(|it| it.name() == "worktrees").and_then(PortablePath::parent);
    let is_on_the_way = |it: Visit| it.path == mark.path || it.access.uses - Uses::WIDE == Uses::PASS;
    match repository.is_some_and(|folder| run.visits_below(folder).all(is_on_the_way)) {
        true => vec![pointer.path, mark.path],
        false => Vec::new(),
    }
}
