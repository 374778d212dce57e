//! What each run tells the others: which of its tasks run, which wait, and what each of them needs.

use bstr::BString;
use rage_cache::{Digest, Stored};
use serde::{Deserialize, Serialize};

/// A short hash that stands for a text. Two texts with one key only make a task wait in vain.
pub fn key(text: impl AsRef<[u8]>) -> u64 {
    Digest::of(text.as_ref()).to_u64()
}

/// One run. Its times are milliseconds since 1970.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Party {
    pub id: u64,
    /// Only runs on the same machine share processors and memory.
    pub machine: u64,
    /// The key of its checkout.
    pub checkout: u64,
    /// The path of its checkout.
    pub root: BString,
    /// How many of its tasks may run at once.
    pub pace: Pace,
    /// The marks of the tasks that it runs inside of, as when a script calls `rage run`.
    pub inside: Vec<u64>,
    /// When it last told the others anything.
    pub heard: u64,
    /// When it last got a share of the machine, or began to wait for one.
    pub served: u64,
    /// Since when it has waited for a processor with no task running.
    pub starved: Option<u64>,
    /// It has waited so long for a processor that it may always run one task.
    pub is_overdue: bool,
    pub tickets: Vec<Ticket>,
}

impl Stored for Party {
    const KIND: u8 = b'g';
}

/// How many of a run's tasks may run at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pace {
    /// As many as keep this number of processors busy, with the other runs' tasks counted in.
    Shared(usize),
    /// This many, whatever the other runs do.
    Fixed(usize),
}

impl Default for Pace {
    fn default() -> Self {
        Self::Shared(1)
    }
}

impl Pace {
    /// The most tasks at once. Idle tasks take no processor, but each still takes memory and descriptors.
    pub fn most_tasks(self) -> usize {
        match self {
            Self::Shared(processors) => (4 * processors).max(16),
            Self::Fixed(count) => count,
        }
    }
}

/// One task's request, from when it is made until the task is done.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ticket {
    /// No other ticket of the run has it.
    pub number: u64,
    /// The task's `package#script`.
    pub label: String,
    /// The length of the chain that the task heads. Within a run, the longest goes first.
    pub rank: u64,
    pub need: Need,
    /// What a run that the task starts would know it by.
    pub marks: Vec<u64>,
    pub is_admitted: bool,
    /// The bytes that its processes hold now.
    pub memory: u64,
    /// For how many milliseconds its processes have only waited.
    pub idle_for: u64,
}

/// Names a ticket among those of all runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TicketId {
    pub party: u64,
    pub number: u64,
}

/// What a task needs. It gets all of that at once or none of it, so two tasks cannot each hold what the other lacks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Need {
    /// A processor and memory. A restore takes neither.
    pub share: Option<Share>,
    /// The key of the task whose outputs it changes, which is the task itself.
    pub writes: Option<u64>,
    /// The task is cached, so nothing else may change those outputs meanwhile.
    pub is_sole_writer: bool,
    /// The keys of the tasks whose outputs must stay as they are. Sorted.
    pub reads: Vec<u64>,
    /// The key of its weak fingerprint, if other checkouts may be able to use its result.
    pub makes: Option<u64>,
    /// The key of a weak fingerprint whose result it would rather take from another checkout than make again.
    pub wants: Option<u64>,
    /// The runs whose files have turned out to differ, so that their results are of no use to it.
    pub unlike: Vec<u64>,
    /// A task whose end it waits for.
    pub follows: Option<TicketId>,
}

/// A task's part of the machine.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Share {
    /// Its recorded peak in bytes, or 0.
    pub memory: u64,
    /// No other task may run beside it.
    pub is_alone: bool,
}

impl Ticket {
    /// Whether it holds a share of the machine.
    pub fn is_running(&self) -> bool {
        self.is_admitted && self.need.share.is_some()
    }

    /// The bytes that are set aside for it.
    pub fn reserved_memory(&self) -> u64 {
        self.need.share.map_or(0, |share| share.memory.max(self.memory))
    }
}

impl Party {
    /// Whether it runs inside the task of this ticket.
    pub fn is_inside(&self, ticket: &Ticket) -> bool {
        ticket.is_admitted && ticket.marks.iter().any(|mark| self.inside.contains(mark))
    }

    pub fn is_waiting(&self) -> bool {
        self.tickets.iter().any(|ticket| !ticket.is_admitted)
    }

    pub fn running(&self) -> impl Iterator<Item = &Ticket> {
        self.tickets.iter().filter(|ticket| ticket.is_running())
    }

    pub fn ticket_mut(&mut self, number: u64) -> Option<&mut Ticket> {
        self.tickets.iter_mut().find(|ticket| ticket.number == number)
    }

    /// Adds a waiting ticket.
    pub fn ask(&mut self, ticket: Ticket, now: u64) {
        if self.tickets.is_empty() {
            self.served = now;
        }
        self.tickets.push(ticket);
    }

    /// What is left of another run at this time. A run that has gone silent, as after Ctrl-Z, gives up its places in
    /// the queue, and its tasks count as idle. They still hold their outputs.
    pub fn seen_at(mut self, now: u64) -> Self {
        const SILENCE: u64 = 5_000;
        if now.abs_diff(self.heard) > SILENCE {
            self.tickets.retain(|ticket| ticket.is_admitted);
            self.tickets.iter_mut().for_each(|ticket| ticket.idle_for = u64::MAX);
        }
        self
    }
}
