//! Paths that held a leftover: what a clean run would have found there, and whether the result is that of one.

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Fact, Kind, Manner, Probe, Role};
use rage_sandbox_user::{Change, Found, Uses};

use super::{
    leftovers::Fate,
    listing::take_listing,
    observer::{Observer, Seen},
};
use crate::policy::UMASK;

/// False if the path has yet to be observed as any other.
pub fn take_leftover(observer: &mut Observer, seen @ Seen { access, path, .. }: &Seen) -> bool {
    let Some(fate) = observer.leftovers.fates.get(path).copied() else { return false };
    if access.disturbed && access.found != Found::Dir && fate != Fate::Used {
        observer.refuse_as_changed(path);
    }
    match fate {
        Fate::Used => {
            observer.result.use_leftover(path);
            return false;
        }
        Fate::Crossed | Fate::Carried => {}
        Fate::Reused if access.found == Found::Dir => take_reused_folder(observer, seen),
        Fate::Reused => {}
        Fate::Cleared => take_cleared_folder(observer, seen),
        Fate::Regenerated => take_replaced_file(observer, seen, Role::Own, Manner::Blind),
        Fate::Discarded => {
            // Writing over a file leaves its mode, which need not be the one that a new file gets.
            let is_usual = |mode: nix::libc::mode_t| nix::libc::mode_t::from(seen.now.mode) == mode & !*UMASK;
            if seen.now.kind == Kind::File
                && !is_usual(0o666)
                && !is_usual(0o777)
                && !observer.leftovers.is_in_cleared_folder(path)
            {
                observer.result.use_leftover(path);
            }
            let has_looked = !access.uses.is_empty();
            observer.looked_at_leftovers |= has_looked && !observer.leftovers.is_in_cleared_folder(path);
            take_replaced_file(
                observer,
                seen,
                Role::Own,
                if has_looked { Manner::AfterLooking } else { Manner::Blind },
            );
        }
        Fate::Reworked(role) => {
            observer.result.use_leftover(path);
            take_replaced_file(observer, seen, role, Manner::IfAbsent);
        }
    }
    true
}

fn take_reused_folder(observer: &mut Observer, seen @ Seen { access, path, .. }: &Seen) {
    let is_listed = access.uses.contains(Uses::LIST);
    observer.looked_at_leftovers |=
        is_listed || (access.uses.intersects(Uses::PROBE | Uses::STAT) && !access.uses.contains(Uses::MAKE));
    if is_listed {
        take_listing(observer, seen, Probe::Contents);
    } else {
        observer.note(Probe::Folder, path, Fact::Dir);
    }
}

fn take_cleared_folder(observer: &mut Observer, Seen { access, path, now }: &Seen) {
    if !observer.leftovers.is_in_cleared_folder(path) {
        observer.note(Probe::Kind, path, Fact::Absent);
        // `rmdir` on a folder that was empty says nothing of what the task would do with files in it.
        let mut changes = observer.changes_in.get(access.path.as_bstr()).into_iter().flatten();
        if changes.any(|change| change.found != Found::Absent) {
            observer.result.clears.insert(path.clone());
        }
    }
    if now.kind != Kind::Absent {
        observer.add_output(path, Role::Own, Manner::IfAbsent);
    }
}

fn take_replaced_file(observer: &mut Observer, Seen { access, path, now }: &Seen, role: Role, manner: Manner) {
    let is_implied = observer.leftovers.is_in_cleared_folder(path);
    if !is_implied {
        let is_blind = access.uses.is_empty() && access.change == Change::Replaced;
        observer.note(if is_blind { Probe::Overwrite } else { Probe::Kind }, path, Fact::Absent);
    }
    if now.kind != Kind::Absent {
        observer.add_output(path, role, manner);
    } else if !is_implied {
        observer.result.clears.insert(path.clone());
    }
}

pub fn finish_leftovers(observer: &mut Observer) {
    let (leftovers, files) = (observer.leftovers, observer.tree.files);
    for (path, fate) in &leftovers.fates {
        if matches!(fate, Fate::Carried | Fate::Reused) && files.stat(path).kind != Kind::Absent {
            observer.add_output(path, Role::Own, Manner::IfAbsent);
        }
    }
    let is_emptied = |folder: &&BString| leftovers.fates.get(*folder).is_none_or(|fate| *fate == Fate::Cleared);
    observer.result.clears.extend(leftovers.emptied.iter().filter(is_emptied).cloned());
    observer.result.resumed = leftovers.resumed;
    if !observer.looked_at_leftovers {
        return;
    }
    // The sight of one leftover, such as a stamp or a folder, may have made the task skip the making of others.
    let result = &observer.result;
    let compilers = observer.tools.compilers.iter().filter(|tool| result.outputs.keys().any(|it| (tool.is_state)(it)));
    let compilers: Vec<_> = compilers.collect();
    // A compiler that has written its state has made all its outputs, so other files of that kind are just stale.
    let is_settled = |path: &BStr| {
        result.outputs.contains_key(path)
            || compilers.iter().any(|tool| (tool.is_emitted)(path) || (tool.is_state)(path))
    };
    let mut not_remade =
        observer.before.missing.iter().filter(|path| result.clears.is_empty() && !is_settled(path.as_ref()));
    if let Some(path) = leftovers.survivor(is_settled).or_else(|| not_remade.next().cloned()) {
        observer.result.use_leftover(&path);
    }
}
