//! Paths that held a leftover: what a clean run would have found there, and whether the result is that of one.

use alloc::{borrow::ToOwned, vec::Vec};

use rage_model::{Change, Fact, Found, Kind, Manner, PortablePath, Probe, Role, Uses};

use crate::{Marks, leftovers::Fate, listing::take_listing, ruling::Ruling, run::Visit, state::take_state};

/// Notes what follows from the fate of a leftover. For one that is [`Fate::Used`], the path counts as any other too.
pub fn take_leftover(ruling: &mut Ruling, visit @ Visit { path, info, access }: Visit, fate: Fate) {
    if access.disturbed && access.found != Found::Dir && fate != Fate::Used {
        ruling.refuse_as_changed(path);
    }
    let is_in_cleared = ruling.leftovers.is_in_cleared_folder(path);
    match fate {
        Fate::Used => take_state(ruling, visit, Probe::Presence),
        Fate::Reused if access.uses.contains(Uses::LIST) => take_listing(ruling, visit, Probe::Contents),
        Fate::Reused if access.found == Found::Dir => ruling.note(Probe::Folder, path, Fact::Dir),
        Fate::Reused | Fate::Crossed | Fate::Carried => {}
        Fate::Cleared => {
            if !is_in_cleared {
                ruling.note(Probe::Kind, path, Fact::Absent);
                // `rmdir` on a folder that was empty says nothing of what the task would do with files in it.
                let is_removed = |it: &Visit| it.access.change != Change::None && it.access.found != Found::Absent;
                ruling
                    .verdict
                    .clears
                    .extend(ruling.run.visits_in(path).iter().any(is_removed).then(|| path.to_owned()));
            }
            if info.kind != Kind::Absent {
                // A script that deletes `*.js`, and then the folder if that is empty, leaves the same trace as `rm -r`.
                let is_whole = ruling.run.tools.is_written_by(access, |tool| tool.removes_folders_whole);
                ruling.add_output(path, Role::Own, if is_whole { Manner::Blind } else { Manner::IfAbsent });
            }
        }
        Fate::Regenerated => take_replaced_file(ruling, visit, Role::Own, Manner::Blind),
        Fate::Discarded => {
            // Writing over a file leaves its mode, which need not be the one that a new file gets.
            let is_usual = [0o666, 0o777].iter().any(|mode| info.mode == mode & !ruling.run.survey.task.umask);
            if info.kind == Kind::File && !is_usual && !is_in_cleared {
                ruling.keep_to_checkout(path);
                take_state(ruling, visit, Probe::Presence);
            }
            let manner = if access.uses.is_empty() { Manner::Blind } else { Manner::AfterLooking };
            take_replaced_file(ruling, visit, Role::Own, manner);
        }
        Fate::Reworked(role) => {
            take_state(ruling, visit, Probe::State);
            take_replaced_file(ruling, visit, role, Manner::IfAbsent);
        }
    }
}

fn take_replaced_file(ruling: &mut Ruling, Visit { path, info, access }: Visit, role: Role, manner: Manner) {
    let is_implied = ruling.leftovers.is_in_cleared_folder(path);
    if !is_implied {
        let is_blind = access.uses.is_empty() && access.change == Change::Replaced;
        ruling.note(if is_blind { Probe::Overwrite } else { Probe::Kind }, path, Fact::Absent);
    }
    if info.kind != Kind::Absent {
        ruling.add_output(path, role, manner);
    } else if !is_implied || !info.is_own() {
        ruling.verdict.clears.insert(path.to_owned());
    }
}

/// Whether the task asked if a leftover was there before it replaced or reused it.
fn has_looked_at(ruling: &Ruling, path: &PortablePath, fate: Fate) -> bool {
    ruling.run.visit(path).is_some_and(|Visit { access, .. }| match fate {
        Fate::Discarded => !access.uses.is_empty() && !ruling.leftovers.is_in_cleared_folder(path),
        Fate::Reused if access.uses.contains(Uses::LIST) => true,
        Fate::Reused => {
            access.found == Found::Dir
                && access.uses.intersects(Uses::PROBE | Uses::STAT)
                && !access.uses.contains(Uses::MAKE)
        }
        _ => false,
    })
}

pub fn finish_leftovers(ruling: &mut Ruling) {
    let (leftovers, survey) = (ruling.leftovers, ruling.run.survey);
    for (path, fate) in &leftovers.fates {
        if matches!(fate, Fate::Carried | Fate::Reused) && survey.at(path).kind != Kind::Absent {
            ruling.add_output(path, Role::Own, Manner::IfAbsent);
        }
    }
    let emptied =
        leftovers.emptied.iter().filter(|it| leftovers.fates.get(*it).is_none_or(|fate| *fate == Fate::Cleared));
    for folder in emptied {
        ruling.verdict.clears.insert((*folder).to_owned());
        ruling.add_output(folder, Role::Own, Manner::Blind);
    }
    let looked_at = leftovers.fates.iter().filter(|(path, fate)| has_looked_at(ruling, path, **fate));
    let looked_at: Vec<&PortablePath> = looked_at.map(|(path, _)| *path).collect();
    if looked_at.is_empty() {
        return;
    }
    // The sight of one leftover, such as a stamp or a folder, may have made the task skip the making of others.
    let verdict = &ruling.verdict;
    let compilers = ruling.run.tools.compilers.iter();
    let compilers: Vec<_> = compilers.filter(|tool| verdict.outputs.keys().any(|it| (tool.is_state)(it))).collect();
    // A compiler that has written its state has made all its outputs, so other files of that kind are just stale.
    let is_settled = |path: &PortablePath| {
        verdict.outputs.contains_key(path)
            || compilers.iter().any(|tool| (tool.is_emitted)(path) || (tool.is_state)(path))
    };
    let missing = survey.paths.iter().filter(|(_, info)| info.is(Marks::MISSING_OUTPUT)).map(|(path, _)| &**path);
    let not_remade = || { missing }.find(|path| verdict.clears.is_empty() && !is_settled(path));
    if leftovers.survivor(is_settled).or_else(not_remade).is_some() {
        for visit in looked_at.into_iter().filter_map(|path| ruling.run.visit(path)) {
            let is_compared = visit.access.found == Found::File && visit.access.uses.contains(Uses::STAT);
            let probe = if is_compared && visit.info.kind != Kind::Absent { Probe::State } else { Probe::Presence };
            take_state(ruling, visit, probe);
        }
    }
}
