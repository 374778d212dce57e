//! The accesses that do not count, because of what is known about the tool that made them.

use alloc::{collections::BTreeSet, vec::Vec};

use rage_model::{Change, Found, GitStatus, Kind, PortablePath, REPOSITORY_FOLDER, Uses};
use rage_plugin::{Cache, bookkeeping_at, is_lock};

use crate::{
    Marks, Provenance,
    run::{Run, Visit},
};

/// Why an access does not count as any other does.
#[derive(Clone, Copy, PartialEq)]
pub enum Exemption {
    /// It does not count at all.
    Whole,
    /// A tool read its own cache. The file's content does not count, but the run is warm.
    Warm,
}

/// The folders that the run went through without any use for what is in them, which then count as passed over.
///
/// A test runner searches `dist` for tests and finds none. That must not tie its result to a build that it does not need,
/// nor to the files that git keeps for itself.
pub fn crawled_products<'a>(run: &Run<'a>) -> Vec<&'a PortablePath> {
    let is_only_crawled = |Visit { path, access, .. }: Visit| {
        let is_passed = match access.found {
            Found::Dir => {
                access.uses - Uses::WIDE == Uses::PASS
                    || run.tools.only_led_by(path, access, Uses::all(), |it| it.globs_to_read)
            }
            Found::File => {
                !access.uses.contains(Uses::READ)
                    && run.tools.only_led_by(path, access, Uses::all(), |it| (it.only_crawls)(path))
            }
            _ => false,
        };
        is_passed && access.change == Change::None && !access.uses.contains(Uses::MAKE)
    };
    let is_unneeded = |folder @ Visit { path, info, access }: &Visit| {
        let Some(parent) = path.parent().filter(|_| path.is_inside() && run.is_searched(*folder)) else { return false };
        let is_product = match run.provenance(path) {
            _ if path.name() == REPOSITORY_FOLDER => true,
            Provenance::Installed | Provenance::Scratch | Provenance::System => false,
            _ if info.is(Marks::EMPTY) && !access.entries_changed => true,
            _ if run.other_makers(path).next().is_some() => run.is_unrelated_product(path),
            _ => run.survey.is_for_tools(path),
        };
        let is_parent_listed = run.visit(parent).is_some_and(|it| it.access.uses.contains(Uses::LIST));
        is_product && is_parent_listed && run.survey.at(parent).git != GitStatus::Ignored
    };
    let folders = run.visits().filter(is_unneeded);
    folders
        .filter(|it| is_only_crawled(*it) && run.visits_below(it.path).all(is_only_crawled))
        .map(|it| it.path)
        .collect()
}

/// Decides about the accesses to caches. A cache is one only for the tool that owns it.
pub struct Caches<'a> {
    /// The folders that lead to a cache which the run wrote to.
    pub written: BTreeSet<&'a PortablePath>,
    /// The folders in caches from which a process read a file as it would any other.
    opened: BTreeSet<&'a PortablePath>,
}

fn was_read(Visit { access, .. }: Visit) -> bool {
    access.found != Found::Absent && access.uses.contains(Uses::READ)
}

impl<'a> Caches<'a> {
    pub fn find(run: &Run<'a>) -> Self {
        let is_kept = |it: &Visit| {
            it.info.cache.is_some() || it.info.is(Marks::UNLISTED) || it.info.details().scratch_entry.is_some()
        };
        let written = run.visits().filter(|it| it.access.change != Change::None).filter(is_kept);
        let mut caches = Self { written: written.flat_map(|it| it.path.parents()).collect(), opened: BTreeSet::new() };
        let read = run.visits().filter(|it| it.info.cache.is_some() && it.path.is_inside() && was_read(*it));
        caches.opened =
            read.filter(|it| caches.exemption(run, *it).is_none()).filter_map(|it| it.path.parent()).collect();
        caches
    }

    pub fn exemption(&self, run: &Run, visit @ Visit { path, info, access }: Visit) -> Option<Exemption> {
        let is_owners = |owner: &'static rage_plugin::Tool| {
            // Any program may delete a cache or make its folder, as in `rm -rf cache && tool`.
            let is_owner = |tool: &rage_plugin::Tool| tool.names == owner.names;
            let is_strangers_work = access.change != Change::None
                && !matches!(info.kind, Kind::Absent | Kind::Dir)
                && !run.tools.has_user(access, Uses::WRITE, is_owner);
            let is_read_by_stranger = run.tools.has_stranger(access, Uses::READ | Uses::MOVE, is_owner);
            owner.names.is_empty() || (run.tools.has(owner) && !is_strangers_work && !is_read_by_stranger)
        };
        let is_exempt = match info.cache {
            _ if info.is(Marks::IGNORED) => true,
            // Whatever a task both reads and rewrites in a folder such as `~/.cache` is the cache of an unknown tool.
            None if self.is_scratch(visit) && was_read(visit) && !is_lock(path.name()) => return Some(Exemption::Warm),
            None => self.is_scratch(visit),
            Some(Cache::Rage) => true,
            Some(_) if run.provenance(path) == Provenance::Source || self.opened.contains(path) => false,
            Some(Cache::State(_)) if access.change == Change::None && bookkeeping_at(path).is_some() => false,
            Some(Cache::State(owner)) if is_owners(owner) && was_read(visit) && !(owner.is_scratch)(path) => {
                return Some(Exemption::Warm);
            }
            Some(Cache::Scratch(owner) | Cache::State(owner)) if is_owners(owner) => true,
            Some(Cache::Shared) => access.change != Change::Removed,
            // A program that only crawls over another's cache learns nothing from it.
            Some(Cache::Scratch(_) | Cache::State(_)) => {
                let matters = was_read(visit) || access.change != Change::None || access.found == Found::Absent;
                !matters || self.is_scratch(visit)
            }
        };
        is_exempt.then_some(Exemption::Whole)
    }

    /// In a folder such as `~/.cache` a task may write freely, but what it finds there and leaves alone is an input.
    fn is_scratch(&self, visit @ Visit { path, info, access }: Visit) -> bool {
        let Some(entry) = info.details().scratch_entry.as_deref() else { return false };
        // A miss in a folder that the task writes to is how it learns that its cache lacks an entry.
        let is_idle = !self.written.contains(if access.found == Found::Absent { entry } else { path });
        access.change != Change::None || !(was_read(visit) || (path != entry && is_idle))
    }
}
