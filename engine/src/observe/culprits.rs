//! Which program did what, in the names that the user knows.

use std::sync::Arc;

use bstr::{BString, ByteSlice};
use foldhash::HashMap;
use rage_cache::{Observation, Particulars, Probe};
use rage_judge::{Answer, Process, Survey, Verdict};
use rage_model::{Advice, Obstacle, PortablePath, ProcessId, Refusal, Refused, Uses};
use rage_plugin::is_package_manager;

/// How many names of one run's listings are kept.
const NAME_LIMIT: usize = 20_000;
/// How many of one run's refusals are looked into.
const REFUSAL_LIMIT: usize = 500;

/// The programs of one run, and one for each path that they used.
#[derive(Clone, Default)]
pub struct Culprits {
    /// By the id of a process.
    names: Vec<String>,
    users: Arc<HashMap<BString, u16>>,
}

/// An installed program goes by its package, as `typescript` does, and any other by its script or its file.
fn name_of(Process { program, script, .. }: &Process) -> String {
    let path = script.as_ref().unwrap_or(program);
    let package = path.installed_package().and_then(|package| Some(package.rsplit_once_str("node_modules/")?.1));
    package.unwrap_or(path.name()).to_str_lossy().into_owned()
}

impl Culprits {
    /// Of a path's users, a package manager comes last. A refusal is about the one that wrote it.
    pub fn find(survey: &Survey, verdict: &Verdict) -> Self {
        let names: Vec<String> = survey.processes.iter().map(name_of).collect();
        let is_manager: Vec<bool> = names.iter().map(|name| is_package_manager(name)).collect();
        let user_of = |(path, first): (&BString, Uses)| {
            let list = survey.at(PortablePath::new(path)).access.as_ref()?.users;
            let users = [first, Uses::READ, Uses::all()].map(|uses| survey.user_lists.users(list, uses));
            let user = users.into_iter().flatten().min_by_key(|user| is_manager[user.0 as usize])?;
            (user != ProcessId::UNKNOWN).then(|| (path.clone(), user.0))
        };
        let probed = verdict.probes.keys().filter(|read| read.path().is_some()).map(|read| (&read.subject, Uses::LIST));
        let refused =
            verdict.notes.refusals.iter().take(REFUSAL_LIMIT).filter_map(|it| Some((it.path()?, Uses::WRITE)));
        Self { users: Arc::new(probed.chain(refused).filter_map(user_of).collect()), names }
    }

    fn user_of(&self, path: &[u8]) -> Option<&str> {
        Some(&self.names[usize::from(*self.users.get(path.as_bstr())?)])
    }

    /// The verdict's refusals. `caller` is the process that talked to a server.
    pub fn refusals(&self, survey: &Survey, verdict: &Verdict, caller: Option<ProcessId>) -> Vec<Refused> {
        let explain = |refusal: &Refusal| {
            let program = match refusal {
                Refusal::Network(_) => caller.map(|process| self.names[process.0 as usize].as_str()),
                // Somebody else made the change.
                Refusal::InputChanged(_) => None,
                refusal => refusal.path().and_then(|path| self.user_of(path)),
            };
            // A task that lists the folder may act on what an earlier run left there.
            let was_read = refusal.path().map(|path| PortablePath::new(path)).is_some_and(|path| {
                let uses = |path| survey.at(path).access.as_ref().map_or(Uses::empty(), |access| access.uses);
                uses(path).contains(Uses::READ) || path.parent().is_some_and(|it| uses(it).contains(Uses::LIST))
            });
            Refused {
                refusal: refusal.clone(),
                program: program.filter(|name| !name.is_empty()).map(String::from),
                was_read,
            }
        };
        verdict.notes.refusals.iter().take(REFUSAL_LIMIT).map(explain).collect()
    }

    /// Why a result holds only in this checkout, given the state that it rests on.
    pub fn unshared(&self, survey: &Survey, verdict: &Verdict, state: &PortablePath) -> Obstacle {
        let below = survey.paths.range(state.to_owned()..).take_while(|(path, _)| path.starts_with(state));
        let used = below.filter(|(path, _)| path.is_within(state)).filter_map(|(_, info)| info.access.as_ref());
        let user = |uses| used.clone().find_map(|access| survey.user_lists.users(access.users, uses).next());
        let reader = user(Uses::READ).or_else(|| user(Uses::STAT));
        // A cold run goes without the caches that are not in the home folder. An output that the task reworked may stay.
        let is_cache = verdict.probes.contains_key(&Observation::new(Probe::Cache, state.to_bstring()));
        let can_run_cold = is_cache && !state.starts_with(b"~");
        Obstacle::new(
            format!("its result rests on {}, left by an earlier build and used again", state.as_bstr()),
            reader.map(|process| self.names[process.0 as usize].as_str()).filter(|name| !name.is_empty()),
            can_run_cold.then(|| Advice::switch("incremental", false, "each run may take as long as a first one")),
        )
    }

    /// What is stored with a result that has these probes.
    pub fn particulars(&self, verdict: &Verdict, reads: &[Observation]) -> Particulars {
        let askers = reads.iter().map(|read| read.path().and_then(|_| self.users.get(&read.subject).copied()));
        let mut room = NAME_LIMIT;
        let listing = |(position, read): (u32, &Observation)| {
            let Answer::Entries(entries) = verdict.probes.get(read)? else { return None };
            room = room.checked_sub(entries.len())?;
            Some((position, entries.iter().map(|(name, _)| name.clone()).collect()))
        };
        let listings = (0..).zip(reads).filter(|(_, read)| read.probe.is_listing()).filter_map(listing).collect();
        Particulars { programs: self.names.clone(), askers: askers.collect(), listings }
    }
}
