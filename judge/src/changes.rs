//! Workspace paths that the task changed: what they depend on, and whose the result is.

use alloc::{borrow::ToOwned, collections::BTreeSet, vec::Vec};

use rage_model::{Change, Fact, Found, Kind, Manner, PortablePath, Probe, Refusal, Role, Uses};

use crate::{Marks, listing::take_listing, ruling::Ruling, run::Visit};

/// The uses by which a file's content can end up in an output.
const CONTENT: Uses = Uses::READ.union(Uses::MOVE);

/// What the changes so far mean for the others.
#[derive(Default)]
pub struct Changes<'a> {
    /// The folders that the task made after finding that they were not there.
    made_after_looking: BTreeSet<&'a PortablePath>,
    /// The user's files that it moved, with their earlier content.
    moved: Vec<(Visit<'a>, Fact)>,
    /// It removed a user's file that it had read, so its outputs may hold the only copy.
    has_consumed: bool,
}

impl<'a> Changes<'a> {
    pub fn take(&mut self, ruling: &mut Ruling, visit @ Visit { path, info, access }: Visit<'a>) {
        // What version control stores for a task, such as a commit, must never be restored or removed as an output.
        if rage_plugin::is_in_repository_data(path) {
            if access.found != Found::Absent || info.kind != Kind::Absent {
                ruling.refuse(Refusal::WroteToGit(path.to_bstring()));
            }
            return;
        }
        // The task's last act here was to write the path, so somebody else has deleted it, as by `rm -r dist`.
        let has_vanished = access.change == Change::Replaced && info.kind == Kind::Absent;
        if access.disturbed || has_vanished {
            ruling.refuse_as_changed(path);
        }
        let role = self.take_what_was_there(ruling, visit);
        if access.found != Found::Absent {
            ruling.verdict.preexisting.insert(path.to_owned());
        }
        let is_net_change = !(info.kind == Kind::Absent && matches!(access.found, Found::Absent | Found::Unknown));
        if let Some(role) = role.filter(|_| is_net_change) {
            // A write is not blind if the task first asked whether its folder was there.
            let has_looked = !access.uses.is_empty() || path.parents().any(|it| self.made_after_looking.contains(it));
            let manner = if !has_looked || ruling.run.generates(path) { Manner::Blind } else { Manner::IfAbsent };
            ruling.add_output(path, if info.kind == Kind::Absent { Role::User } else { role }, manner);
        }
    }

    /// Notes what the change depends on. Gives the role of what it left, or `None` if that is no output.
    fn take_what_was_there(
        &mut self,
        ruling: &mut Ruling,
        visit @ Visit { path, info, access }: Visit<'a>,
    ) -> Option<Role> {
        let own_if = |is_own| Some(if is_own && access.change == Change::Replaced { Role::Own } else { Role::User });
        match &access.found {
            Found::Absent | Found::Unknown => {
                if info.kind == Kind::Dir && !access.uses.contains(Uses::MAKE) {
                    self.made_after_looking.insert(path);
                }
                if !access.parent_was_absent {
                    ruling.note(
                        if access.uses.is_empty() { Probe::Overwrite } else { Probe::Kind },
                        path,
                        Fact::Absent,
                    );
                }
                Some(Role::Own)
            }
            Found::Dir => {
                match access.uses.contains(Uses::LIST) {
                    true => take_listing(ruling, visit, Probe::Listing),
                    false => ruling.note(Probe::Kind, path, Fact::Dir),
                }
                self.has_consumed |= access.uses.contains(Uses::MOVE);
                own_if(access.change == Change::Replaced)
            }
            Found::Link(target) => {
                ruling.note(Probe::Kind, path, Fact::Link((**target).into()));
                own_if(!access.uses.intersects(Uses::PASS | CONTENT))
            }
            Found::Special => {
                ruling.refuse(Refusal::Special(path.to_bstring()));
                None
            }
            _ if access.uses.intersects(CONTENT) || access.change == Change::Edited || info.kind != Kind::File => {
                self.take_edit(ruling, visit)
            }
            _ if access.uses.is_empty() => {
                let executable = match &info.details().earlier_content {
                    Some(earlier) => matches!(earlier, Fact::Content { executable: true, .. }),
                    None => info.mode & 0o100 != 0,
                };
                ruling.note(Probe::Overwrite, path, Fact::File { executable }.for_overwrite());
                Some(Role::Own)
            }
            // The task checked this file before overwriting it, as `cp -u` does, so it might skip the write for another
            // file. The result holds only while the file is the task's own.
            _ => {
                ruling.note(Probe::Replace, path, Fact::Own);
                Some(Role::Own)
            }
        }
    }

    /// For a file that is an input by its earlier content.
    fn take_edit(&mut self, ruling: &mut Ruling, visit @ Visit { path, info, access }: Visit<'a>) -> Option<Role> {
        let (run, details) = (ruling.run, info.details());
        let current = details.content.as_ref().unwrap_or(&Fact::Absent);
        ruling.verdict.notes.edits.push(path.to_owned());
        // A compiler may touch the outputs of the projects that it finds up to date.
        let is_touched_output = access.change == Change::Edited
            && details.claims.iter().any(|claim| run.waits_for(&claim.task) && claim.fact == *current);
        self.has_consumed |= info.kind != Kind::File && access.uses.intersects(CONTENT);
        let Some(earlier @ Fact::Content { .. }) =
            details.earlier_content.as_ref().or(is_touched_output.then_some(current))
        else {
            ruling.refuse(Refusal::EarlierStateUnknown(path.to_bstring()));
            return Some(Role::User);
        };
        ruling.note_makers(path);
        if access.uses.contains(Uses::MOVE) {
            self.moved.push((visit, earlier.clone()));
        }
        if earlier != current || !ruling.note_coverage(visit) {
            ruling.note(Probe::Content, path, earlier.clone());
        }
        if earlier == current {
            return None;
        }
        if info.is(Marks::WRITTEN_LATE) {
            ruling.refuse_as_changed(path);
        }
        let can_be_remade =
            |claim: &crate::Claim| !matches!(claim.role, Role::Claimed | Role::Retained) && claim.fact == *earlier;
        let is_derived = run.other_makers(path).next().is_some() && details.claims.iter().any(can_be_remade);
        Some(if is_derived { Role::Derived } else { Role::User })
    }

    /// Marks the outputs that may hold the only copy of a user's file as the user's.
    pub fn finish(self, ruling: &mut Ruling) {
        let survey = ruling.run.survey;
        // A rename reads nothing, so only its result shows whether the file was saved just before it.
        for (Visit { path, access, .. }, earlier) in self.moved {
            let mut is_found = access.uses.contains(Uses::READ);
            for (copy, output) in &mut ruling.verdict.outputs {
                if survey.at(copy).details().content.as_ref() == Some(&earlier) {
                    (is_found, output.role) = (true, Role::User);
                }
            }
            if !is_found {
                ruling.refuse(Refusal::EarlierStateUnknown(path.to_bstring()));
            }
        }
        ruling.verdict.outputs.values_mut().filter(|_| self.has_consumed).for_each(|output| output.role = Role::User);
    }
}
