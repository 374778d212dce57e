//! Workspace paths that the task changed: what they depend on, and whose the result is.

use rage_cache::{Fact, Kind, Manner, Probe, Role, parents};
use rage_sandbox_user::{Change, Found, Uses};

use super::{
    cutoff::take_covered,
    listing::take_listing,
    observer::{Observer, Seen},
};
use crate::policy::Refusal;

/// Writes are not traced, only the opening for them. A user's file that was written to much later than that may have
/// been saved by the user.
const WRITE_WINDOW: i64 = 100_000_000;

/// The uses by which a file's content can end up in an output.
const CONTENT: Uses = Uses::READ.union(Uses::MOVE);

pub fn take_change(observer: &mut Observer, seen @ Seen { access, path, now }: &Seen) {
    // What git stores for a task, such as a commit, must never be restored or removed as that task's output.
    if path.split(|byte| *byte == b'/').any(|name| name == b".git") {
        if access.found != Found::Absent || now.kind != Kind::Absent {
            observer.result.refuse(Refusal::WroteToGit(path.clone()));
        }
        return;
    }
    if access.disturbed {
        observer.refuse_as_changed(path);
    }
    let role = match &access.found {
        Found::Absent | Found::Unknown => take_creation(observer, seen),
        Found::Dir => take_folder_change(observer, seen),
        Found::Link(target) => {
            observer.note(Probe::Kind, path, Fact::Link(target.to_vec().into()));
            Some(if access.change == Change::Replaced && !access.uses.intersects(Uses::PASS | CONTENT) {
                Role::Own
            } else {
                Role::User
            })
        }
        Found::Special => {
            observer.result.refuse(Refusal::Special(path.clone()));
            None
        }
        Found::File | Found::Vanished => take_file_change(observer, seen),
    };
    if access.found != Found::Absent {
        observer.result.preexisting.insert(path.clone());
    }
    let is_net_change = !(now.kind == Kind::Absent && matches!(access.found, Found::Absent | Found::Unknown));
    if let Some(role) = role.filter(|_| is_net_change) {
        // A write is not blind if the task first asked whether its folder was there.
        let is_blind = (access.uses.is_empty()
            && !parents(path).any(|folder| observer.made_after_looking.contains(folder)))
            || observer.tools.generates(observer.tree, path);
        observer.add_output(
            path,
            if now.kind == Kind::Absent { Role::User } else { role },
            if is_blind { Manner::Blind } else { Manner::IfAbsent },
        );
    }
}

fn take_creation(observer: &mut Observer, Seen { access, path, now }: &Seen) -> Option<Role> {
    if now.kind == Kind::Dir && !access.uses.contains(Uses::MAKE) {
        observer.made_after_looking.insert(path.clone());
    }
    if !access.parent_was_absent {
        observer.note(if access.uses.is_empty() { Probe::Overwrite } else { Probe::Kind }, path, Fact::Absent);
    }
    Some(Role::Own)
}

fn take_folder_change(observer: &mut Observer, seen @ Seen { access, path, .. }: &Seen) -> Option<Role> {
    if access.uses.contains(Uses::LIST) {
        take_listing(observer, seen, Probe::Listing);
    } else {
        observer.note(Probe::Kind, path, Fact::Dir);
    }
    observer.consumed |= access.uses.contains(Uses::MOVE);
    Some(if access.change == Change::Replaced { Role::Own } else { Role::User })
}

fn take_file_change(observer: &mut Observer, seen @ Seen { access, path, now }: &Seen) -> Option<Role> {
    if access.uses.intersects(CONTENT) || access.change == Change::Edited || now.kind != Kind::File {
        return take_edit(observer, seen);
    }
    if access.uses.is_empty() {
        let earlier = observer.before.contents.get(path);
        let executable =
            earlier.map_or(now.is_executable(), |fact| matches!(fact, Fact::Content { executable: true, .. }));
        observer.note(Probe::Overwrite, path, Fact::File { executable }.for_overwrite());
    } else {
        // It may have spared the file had that been newer, say. So this holds only while nobody else touches it.
        observer.note(Probe::Replace, path, Fact::Own);
    }
    Some(Role::Own)
}

/// A file that is an input by its earlier content.
fn take_edit(observer: &mut Observer, seen @ Seen { access, path, now }: &Seen) -> Option<Role> {
    let worktree = observer.tree.worktree;
    let current = worktree.files.content(path);
    observer.result.edits.push(path.clone());
    // `tsc -b` touches the outputs of the projects that it finds up to date.
    let is_upstream_output = || {
        worktree
            .owners
            .claims(path.as_ref())
            .iter()
            .any(|claim| observer.upstream.contains(claim.task()) && claim.output().item.fact() == current)
    };
    let earlier = observer
        .before
        .contents
        .get(path)
        .cloned()
        .or_else(|| (access.change == Change::Edited && is_upstream_output()).then(|| current.clone()));
    observer.consumed |= now.kind != Kind::File && access.uses.intersects(CONTENT);
    let Some(earlier @ Fact::Content { .. }) = earlier else {
        observer.result.refuse(Refusal::EarlierStateUnknown(path.clone()));
        return Some(Role::User);
    };
    observer.note_makers(path.as_ref());
    if access.uses.contains(Uses::MOVE) {
        observer.moved.push((path.clone(), earlier.clone(), access.uses.contains(Uses::READ)));
    }
    if earlier != current || !take_covered(observer, seen) {
        observer.note(Probe::Content, path, earlier.clone());
    }
    if earlier == current {
        return None;
    }
    if now.kind == Kind::File && now.mtime > access.changed_at.0 + WRITE_WINDOW {
        observer.refuse_as_changed(path);
    }
    let is_another_tasks = worktree
        .owners
        .claims(path.as_ref())
        .iter()
        .any(|claim| claim.task() != observer.tree.task.id && claim.output().role.is_made());
    Some(if is_another_tasks && worktree.owners.is_product(path.as_ref(), &earlier) {
        Role::Derived
    } else {
        Role::User
    })
}

pub fn finish_changes(observer: &mut Observer) {
    let files = &observer.tree.files;
    if observer.moved.is_empty() && !observer.consumed {
        return;
    }
    // A rename reads nothing, so only its result shows whether the file was saved just before it.
    let contents: Vec<_> = observer.result.outputs.keys().map(|path| (path.clone(), files.content(path))).collect();
    for (path, earlier, was_opened) in std::mem::take(&mut observer.moved) {
        let mut copies = contents.iter().filter(|(_, fact)| *fact == earlier).peekable();
        if copies.peek().is_none() && !was_opened {
            observer.result.refuse(Refusal::EarlierStateUnknown(path));
        }
        observer.result.outputs.extend(copies.map(|(path, _)| (path.clone(), Role::User)));
    }
    if observer.consumed {
        for role in observer.result.outputs.values_mut() {
            *role = Role::User;
        }
    }
}
