//! Finds the build products that were there before a run, and what the run did with each.
//!
//! A leftover is an earlier output of the task, or a file that git ignores and that lies where the task writes.

use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};

use bstr::ByteSlice;
use rage_model::{Change, Fact, Found, GitStatus, Kind, PortablePath, Role, Uses};

use crate::{
    Marks,
    run::{Run, Visit},
};

/// What a run did with a leftover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It overwrote or deleted a file without reading it.
    Discarded,
    /// A known tool brought the file up to date, whatever it held.
    Regenerated,
    /// It removed a folder with all that was in it, and perhaps made a new one.
    Cleared,
    /// It made outputs in a folder, which a clean run would have had to make.
    Reused,
    /// It only went through a folder, to a path that is no output.
    Crossed,
    /// It went on from an earlier run, of which this file is a part.
    Carried,
    /// It read or edited a file, and so made an output with this role.
    Reworked(Role),
    /// It depends on the leftover as on any file of the user's.
    Used,
}

impl Fate {
    /// Whether a clean run's listings would lack the leftover.
    pub fn is_hidden(self) -> bool {
        !matches!(self, Self::Crossed | Self::Used)
    }
}

/// The leftovers that one run met.
pub struct Leftovers<'a> {
    run: &'a Run<'a>,
    roots: BTreeSet<&'a PortablePath>,
    pub fates: BTreeMap<&'a PortablePath, Fate>,
    /// The folders that a known tool emptied, or would have had anything been in them.
    pub emptied: Vec<&'a PortablePath>,
    /// Whether the run went on from the last one.
    pub has_resumed: bool,
}

fn stem(path: &PortablePath) -> &[u8] {
    path.name().split_str(".").next().unwrap_or_default()
}

/// Whether a path is in a `node_modules` that is no install: it lies in an output folder, and the run removed it whole.
/// A bundler for servers copies the packages that it needs to such a place.
fn is_bundled(run: &Run, roots: &BTreeSet<&PortablePath>, path: &PortablePath) -> bool {
    let Some(modules) = path.ancestors().filter(|it| it.name() == "node_modules").last() else { return false };
    modules.parents().any(|folder| roots.contains(folder))
        && run.visit(modules).is_some_and(|it| matches!(it.access.change, Change::Removed | Change::Replaced))
}

impl<'a> Leftovers<'a> {
    /// `counted` are the visits that no exemption applies to.
    pub fn find(run: &'a Run<'a>, counted: &[Visit<'a>]) -> Self {
        let (roots, emptied) = (run.survey.output_roots(), emptied_folders(run));
        let mut leftovers = Self { run, roots: roots.clone(), fates: BTreeMap::new(), emptied, has_resumed: false };
        let is_met = |it: &Visit| {
            (it.access.found != Found::Absent || it.access.change != Change::None)
                && it.path.is_inside()
                && (it.path.installed_package().is_none() || it.info.is_own() || is_bundled(run, &roots, it.path))
        };
        leftovers.carry(&Vec::from_iter(run.visits().filter(is_met)));
        let is_made = |it: &Visit| {
            (it.access.change == Change::Replaced || it.access.uses.contains(Uses::MAKE))
                && it.info.kind != Kind::Absent
        };
        let mut made: Vec<&PortablePath> = run.visits().filter(is_met).filter(is_made).map(|it| it.path).collect();
        made.extend(leftovers.fates.keys());
        let found = counted
            .iter()
            .copied()
            .filter(|it| is_met(it) && !matches!(it.access.found, Found::Absent | Found::Special));
        let (folders, files): (Vec<Visit>, Vec<Visit>) = found.partition(|it| it.access.found == Found::Dir);
        // The folders in which the run changed a file that a clean run would find there too.
        let mut mixed = BTreeSet::new();
        for file in files {
            let fate = leftovers.fate_of_file(file);
            leftovers.fates.extend(fate.map(|fate| (file.path, fate)));
            made.extend(matches!(fate, Some(Fate::Reworked(_) | Fate::Regenerated)).then_some(file.path));
            if file.access.change != Change::None && !fate.is_some_and(Fate::is_hidden) {
                mixed.extend(file.path.parents());
            }
        }
        let in_use: BTreeSet<&PortablePath> = made.into_iter().flat_map(PortablePath::ancestors).collect();
        for Visit { path, info, access } in folders {
            // git keeps no empty folder, so one that the task would make anyway is not the user's.
            let is_bare = access.uses.contains(Uses::MAKE) && path.name() != "node_modules" && info.is(Marks::EMPTY);
            let fate = match access.change {
                Change::None if is_bare => Fate::Reused,
                _ if !leftovers.is_leftover(path, Kind::Dir, Change::None) => continue,
                _ if leftovers.emptied.contains(&path) && !mixed.contains(path) => Fate::Cleared,
                Change::Replaced | Change::Removed if mixed.contains(path) => continue,
                Change::Replaced | Change::Removed => Fate::Cleared,
                _ if in_use.contains(path) => Fate::Reused,
                Change::None if !access.uses.intersects(Uses::PROBE | Uses::STAT | Uses::LIST) => Fate::Crossed,
                Change::None | Change::Edited => Fate::Used,
            };
            leftovers.fates.insert(path, fate);
        }
        // A resumed run need not touch the folders that hold what it carries.
        for folder in in_use.into_iter().filter(|folder| !mixed.contains(folder)) {
            let is_own = run.survey.at(folder).details().own.as_ref().is_some_and(|own| own.fact == Fact::Dir);
            if is_own && leftovers.is_leftover(folder, Kind::Dir, Change::None) {
                leftovers.fates.entry(folder).or_insert(Fate::Reused);
            }
        }
        leftovers
    }

    fn is_in_root(&self, path: &PortablePath) -> bool {
        path.ancestors().any(|path| self.roots.contains(path))
    }

    /// `kind` is what the run found at the path, and `change` what it did to that.
    fn is_leftover(&self, path: &PortablePath, kind: Kind, change: Change) -> bool {
        let (survey, info) = (self.run.survey, self.run.survey.at(path));
        let makers: Vec<_> = self.run.other_makers(path).collect();
        let is_state = kind != Kind::Dir && self.run.tools.is_state(path);
        let is_shared_folder = kind == Kind::Dir && !makers.is_empty() && !info.is(Marks::PACKAGE);
        let is_bundled = is_bundled(self.run, &self.roots, path);
        let is_known = info.is_own() || is_state || is_shared_folder || is_bundled;
        if !(is_known || (self.is_in_root(path) && survey.is_for_tools(path))) || info.git == GitStatus::Tracked {
            return false;
        }
        let package = survey.package_holding(path);
        let is_upstreams = survey.task.upstream.iter().any(|other| {
            makers.contains(&&other.id) || (!info.is_own() && *other.dir == *package && *package != *survey.task.dir)
        });
        let is_another_tasks = !makers.is_empty() && change == Change::None && !is_known && kind != Kind::Dir;
        let is_never_one = path.is_empty()
            || (path.name() == "node_modules" && !is_bundled)
            || rage_plugin::is_in_repository_data(path);
        !(is_upstreams || is_another_tasks || is_never_one)
    }

    /// Marks the earlier outputs that are part of this run's result because it went on from them.
    fn carry(&mut self, met: &[Visit]) {
        let Some(base) = &self.run.survey.base else { return };
        let own = self.run.survey.paths.iter().filter_map(|(path, info)| Some((&**path, info.details().own.as_ref()?)));
        let mut carried: Vec<_> = own.filter(|(_, own)| own.role == Role::Own && own.fact != Fact::Dir).collect();
        if base.compiler.is_some() {
            let own_reads = || met.iter().filter(|it| it.access.uses.contains(Uses::READ) && it.info.is_own());
            let mut compilers = self.run.tools.compilers.iter();
            let Some(tool) = compilers.find(|tool| own_reads().any(|it| (tool.is_state)(it.path))) else { return };
            let sources = met.iter().filter(|it| (tool.is_source)(it.path) && !it.info.is_own());
            let stems: BTreeSet<&[u8]> = sources.map(|it| stem(it.path)).collect();
            carried.retain(|(path, own)| {
                matches!(own.fact, Fact::Content { .. })
                    && ((tool.is_state)(path) || ((tool.is_emitted)(path) && stems.contains(stem(path))))
            });
        }
        self.has_resumed = true;
        carried.retain(|(path, _)| self.is_leftover(path, Kind::File, Change::None));
        self.fates.extend(carried.into_iter().map(|(path, _)| (path, Fate::Carried)));
    }

    fn fate_of_file(&self, visit @ Visit { path, info, access }: Visit) -> Option<Fate> {
        let tools = &self.run.tools;
        let change = if visit.was_changed() { access.change } else { Change::None };
        if change != Change::Removed && self.run.generates(path) {
            return Some(Fate::Regenerated);
        }
        let is_carried = self.fates.contains_key(path);
        if !is_carried && !self.is_leftover(path, Kind::File, change) {
            return None;
        }
        // A compiler reads such a file only to save itself work, and then writes what it would have anyway.
        let is_rewritten_by_tool = (tools.is_state(path) && is_carried)
            || !tools
                .has_stranger(access, Uses::READ, |tool| tool.incremental.is_some_and(|it| (it.is_interface)(path)))
                && tools.compilers.iter().any(|tool| (tool.is_interface)(path));
        let fate = match change {
            Change::None => Fate::Used,
            Change::Replaced | Change::Removed if !access.uses.intersects(Uses::READ | Uses::MOVE | Uses::PASS) => {
                Fate::Discarded
            }
            Change::Replaced if is_rewritten_by_tool => Fate::Discarded,
            _ if info.is_own() || tools.is_state(path) => Fate::Reworked(Role::Own),
            Change::Replaced if !access.uses.contains(Uses::MOVE) => Fate::Reworked(Role::Retained),
            // The file may hold somebody's data, and each run may change it further.
            Change::Replaced | Change::Removed | Change::Edited => Fate::Used,
        };
        let Some(base) = self.run.survey.base.as_ref().filter(|_| is_carried) else { return Some(fate) };
        let is_as_left = info.details().own.as_ref().map(|own| &own.fact) == info.details().content.as_ref();
        Some(match (base.compiler, change) {
            // The compiler believes that the file is still there, and a clean run might make it.
            (Some(_), Change::Removed) => Fate::Reworked(Role::Own),
            (None, Change::None | Change::Edited | Change::Replaced) if base.repeated.is_none() => Fate::Carried,
            _ if is_as_left && matches!(fate, Fate::Used | Fate::Reworked(_)) => Fate::Carried,
            _ => fate,
        })
    }

    /// Whether the run removed the folder that holds the path.
    pub fn is_in_cleared_folder(&self, path: &PortablePath) -> bool {
        path.parent().is_some_and(|folder| self.fates.get(folder) == Some(&Fate::Cleared))
    }

    /// A leftover file that the run left alone and that is not `is_output`, or a folder that may hold one.
    pub fn survivor(&self, is_output: impl Fn(&PortablePath) -> bool) -> Option<&'a PortablePath> {
        let mut paths = self.run.survey.paths.iter().filter(|(_, it)| it.cache.is_none() && !it.is(Marks::UNLISTED));
        let found = paths.find(|(path, info)| match info.kind {
            Kind::File | Kind::Link if info.is_own() || self.is_in_root(path) => {
                !is_output(path) && self.is_leftover(path, Kind::File, Change::None)
            }
            _ => info.is(Marks::UNEXPLORED),
        });
        found.map(|(path, _)| &**path)
    }
}

/// A tool's emptying shows in a trace only for the files that were there, so it is told by the file that follows it.
fn emptied_folders<'a>(run: &Run<'a>) -> Vec<&'a PortablePath> {
    let mut folders = Vec::new();
    for tool in run.tools.all.iter().filter(|tool| tool.emptying.is_some()) {
        let is_marker = |it: &Visit| {
            tool.emptying.is_some_and(|emptying| [b"/", &it.path[..]].concat().ends_with_str(emptying.marker))
                && it.access.change == Change::Replaced
                && run.tools.has_user(it.access, Uses::WRITE, |other| other.names == tool.names)
        };
        let is_new = |entry: &PortablePath| {
            run.survey.at(entry).is(Marks::UNLISTED)
                || run.visit(entry).is_some_and(|it| it.access.change == Change::Replaced)
        };
        let is_all_new = |folder: &&PortablePath| {
            let entries = run.survey.at(folder).details().entries.as_ref().filter(|_| run.survey.is_for_tools(folder));
            entries.is_some_and(|entries| entries.iter().all(|(name, _)| is_new(&folder.child(name))))
        };
        if !run.visits().any(|it| it.info.is(Marks::KEEPS_OUTPUTS)) {
            folders.extend(run.visits().filter(is_marker).filter_map(|it| it.path.parent()).filter(is_all_new));
        }
    }
    folders
}
