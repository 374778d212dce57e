//! The one place where a task waits for processors, for memory, for outputs that others use, and for a result that
//! another checkout is making. All the runs that use one cache folder pass through the same gate.
//!
//! A run in which no task starts or restores a file never opens the gate.

mod board;
mod desk;
mod machine;
mod meter;
mod party;
mod rules;
#[cfg(test)]
mod simulation;

use std::{
    hash::{BuildHasher, RandomState},
    path::PathBuf,
    sync::{Arc, OnceLock},
    time::Duration,
};

use bstr::BString;
use parking_lot::MutexGuard;
use rage_cache::Usage;
use rage_system::{Spent, Subject};

use desk::Desk;
use meter::Meter;
use party::Party;
pub use party::{Need, Pace, Share, Ticket, key};
pub use rules::{Lack, Obstacle};

/// How soon a waiting task notices that its run has ended.
const TICK: Duration = Duration::from_millis(50);

/// How one run takes part.
#[derive(Clone)]
pub struct Terms {
    /// The folder in which the runs meet. With `None`, the run's tasks heed only each other.
    pub folder: Option<PathBuf>,
    /// The folder in the cache that stands for the run's checkout, and the checkout's own path.
    pub checkout: (PathBuf, BString),
    pub pace: Pace,
    /// The bytes that all tasks may hold, in place of what the system has available.
    pub memory: Option<u64>,
    /// The marks of the tasks that this process is inside of, one a line.
    pub ancestry: String,
}

pub struct Gate {
    pub terms: Terms,
    desk: OnceLock<Arc<Desk>>,
}

/// A task's admission. Dropping it frees all that the task held.
pub struct Pass<'a> {
    desk: &'a Desk,
    number: u64,
}

/// The state of the machine's memory, for a task that has been killed.
#[derive(Clone, Copy, Debug)]
pub struct Crowding {
    /// The bytes that all tasks may hold.
    pub budget: u64,
    /// The most bytes that other tasks held beside it. `None` if it ran alone.
    pub neighbours: Option<u64>,
}

fn process_mark(id: u32) -> u64 {
    key(format!("process {id}"))
}

impl Gate {
    pub fn new(terms: Terms) -> Self {
        Self { terms, desk: OnceLock::new() }
    }

    fn desk(&self) -> &Desk {
        self.desk.get_or_init(|| {
            rage_system::descriptors::raise_limit();
            let Terms { folder, checkout: (state, root), pace, memory, ancestry } = self.terms.clone();
            let own = Party {
                id: RandomState::new().hash_one((std::process::id(), desk::now())),
                machine: machine::identity(),
                checkout: key(state.file_name().unwrap_or_default().as_encoded_bytes()),
                // A script may have cleared the environment, and a daemon has lost its parents, so both are used.
                inside: ancestry.lines().map(key).chain(machine::ancestors().map(process_mark)).collect(),
                root,
                pace,
                ..Party::default()
            };
            Desk::open(own, folder, memory)
        })
    }

    /// Waits until the ticket is admitted. `goes_on` hears what is in the way several times a second, and can end
    /// the wait, which then gives that obstacle. The ticket's number must be none that the run has at the gate.
    pub fn enter(&self, ticket: Ticket, mut goes_on: impl FnMut(&Obstacle) -> bool) -> Result<Pass<'_>, Obstacle> {
        let pass = Pass { desk: self.desk(), number: ticket.number };
        let mut state = pass.desk.state.lock();
        state.meters.insert(pass.number, Meter::default());
        state.own.ask(ticket, desk::now());
        state.has_news = true;
        pass.desk.take_turn(&mut state);
        if state.waits_for_others() {
            pass.desk.asked.notify_all();
        }
        while let Some(obstacle) = state.obstacles.get(&pass.number).cloned() {
            if !MutexGuard::unlocked(&mut state, || goes_on(&obstacle)) {
                return Err(obstacle);
            }
            if state.obstacles.get(&pass.number) == Some(&obstacle) {
                pass.desk.decided.wait_for(&mut state, TICK);
            }
        }
        drop(state);
        Ok(pass)
    }

    /// How many of the run's tasks are under way and make no use of their turn: they are idle, or wait for something
    /// that the next task may not need. As many further tasks are worth starting.
    pub fn stalled_tasks(&self) -> usize {
        let Some(state) = self.desk.get().map(|desk| desk.state.lock()) else { return 0 };
        let held_up = state.obstacles.values().filter(|it| !matches!(it.lack, Lack::Slot | Lack::Processor)).count();
        let stalled = match self.terms.pace {
            // With one task at a time, the order matters more.
            Pace::Fixed(1) => 0,
            Pace::Fixed(_) => held_up,
            Pace::Shared(_) => held_up + state.own.running().filter(|ticket| ticket.idle_for > 0).count(),
        };
        stalled.min(self.terms.pace.most_tasks())
    }

    /// Measures a command of the task that holds this ticket, if one does, until [`Self::command_ended`].
    pub fn command_started(&self, number: u64, command: Subject) {
        let Some(mut state) = self.desk.get().map(|desk| desk.state.lock()) else { return };
        if let Some(ticket) = state.own.ticket_mut(number) {
            ticket.marks.push(process_mark(command.leader));
        }
        state.update_meter(number, |meter| meter.start(command, desk::now()));
    }

    pub fn command_ended(&self, number: u64, spent: Spent) {
        if let Some(desk) = self.desk.get() {
            desk.state.lock().update_meter(number, |meter| meter.end(spent));
        }
    }

    /// What the commands of the task that holds this ticket have used since the last call.
    pub fn take_usage(&self, number: u64) -> Option<Usage> {
        Some(std::mem::take(&mut self.desk.get()?.state.lock().meters.get_mut(&number)?.usage))
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        if let Some(desk) = self.desk.get() {
            desk.close();
        }
    }
}

impl Pass<'_> {
    /// How many processes the kernel has killed for lack of memory so far, if it says.
    pub fn memory_kills(&self) -> Option<u64> {
        self.desk.state.lock().memory.kills()
    }

    pub fn crowding(&self) -> Crowding {
        let state = self.desk.state.lock();
        Crowding { budget: state.memory_budget(), neighbours: state.meters[&self.number].neighbours }
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        let mut state = self.desk.state.lock();
        state.own.tickets.retain(|ticket| ticket.number != self.number);
        state.meters.remove(&self.number);
        state.has_news = true;
        self.desk.take_turn(&mut state);
    }
}
