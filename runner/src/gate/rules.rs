//! Decides which waiting tasks may start. It does no I/O.
//!
//! Every run puts the waiting tasks of all runs into the same queue, and goes through that queue as if it started
//! each task that can start. It then really starts only its own.

use std::cmp::Reverse;

use bstr::BString;

use super::party::{Pace, Party, Share, Ticket, TicketId};

/// After this many milliseconds without a processor, a run goes on with one task at a time.
const PROCESSOR_PATIENCE: u64 = 30_000;
/// A task that has been idle this long may never end, like a server that is not marked as one. Nobody waits for its
/// result then.
const RESULT_PATIENCE: u64 = 15_000;
/// Once it has been idle this long, it holds back only the cached tasks that would change what it reads.
const IDLE_PATIENCE: u64 = 60_000;

/// What a task waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lack {
    /// Its own run has as many tasks as it may.
    Slot,
    /// Other runs keep the processors busy.
    Processor,
    Memory,
    /// The other task uses outputs that it would change, or changes outputs that it would use.
    Outputs,
    /// Another checkout runs the same task, and it has yet to find out whether the files there are the same.
    Comparison,
    /// Another checkout is making its result.
    Result,
}

/// Why a task cannot start, with a task that is in its way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Obstacle {
    pub lack: Lack,
    pub ticket: TicketId,
    pub label: String,
    /// The path of that task's checkout.
    pub root: BString,
}

/// A ticket among those of all runs.
#[derive(Clone, Copy)]
struct Seat<'a> {
    party: &'a Party,
    ticket: &'a Ticket,
    /// A run inside this task has tickets of its own, which count in place of the task's processor.
    is_host: bool,
    /// A run inside this task waits, so the task cannot end before that run's turn has come.
    is_stuck: bool,
}

impl<'a> Seat<'a> {
    fn all(parties: &[&'a Party]) -> Vec<Self> {
        let seat = |party: &'a Party, ticket: &'a Ticket| {
            let guests = || parties.iter().filter(|guest| guest.id != party.id && guest.is_inside(ticket));
            let is_host = guests().any(|guest| !guest.tickets.is_empty());
            Self { party, ticket, is_host, is_stuck: guests().any(|guest| guest.is_waiting()) }
        };
        parties.iter().flat_map(|party| party.tickets.iter().map(|ticket| seat(party, ticket))).collect()
    }

    fn id(&self) -> TicketId {
        TicketId { party: self.party.id, number: self.ticket.number }
    }

    fn shares_machine_with(&self, other: &Seat) -> bool {
        self.ticket.need.share.is_some() && self.party.machine == other.party.machine
    }

    /// Whether this waiting task and the other would get in the way of each other's files.
    fn clashes_with(&self, other: &Seat) -> bool {
        let (own, theirs) = (&self.ticket.need, &other.ticket.need);
        let is_among = |task: Option<u64>, reads: &[u64]| task.is_some_and(|it| reads.binary_search(&it).is_ok());
        self.party.checkout == other.party.checkout
            && (own.is_sole_writer || other.ticket.idle_for < IDLE_PATIENCE)
            && (is_among(own.writes, &theirs.reads)
                || is_among(theirs.writes, &own.reads)
                || (own.is_sole_writer && theirs.is_sole_writer && own.writes == theirs.writes))
    }
}

/// Admits those of a run's tickets that may start, and gives the obstacle of each other one, by its number.
///
/// `memory` is the budget in bytes for all the tasks on the machine.
pub fn take_turn(own: &mut Party, others: &[Party], memory: u64, now: u64) -> Vec<(u64, Obstacle)> {
    let mut obstacles = Vec::new();
    for (number, obstacle) in decide(own, others, memory) {
        if let Some(obstacle) = obstacle {
            obstacles.push((number, obstacle));
        } else if let Some(ticket) = own.ticket_mut(number) {
            ticket.is_admitted = true;
            if ticket.is_running() {
                own.served = now;
            }
        }
    }
    // A task may lack a processor and memory by turns, which must not start the count again.
    let is_starved = obstacles.iter().any(|(_, it)| it.lack == Lack::Processor || own.starved.is_some())
        && own.running().next().is_none();
    own.starved = is_starved.then(|| own.starved.unwrap_or(now));
    own.is_overdue |= own.starved.is_some_and(|since| now.saturating_sub(since) >= PROCESSOR_PATIENCE);
    obstacles
}

/// The bytes that the running tasks on a run's machine hold now. A host is left out, as its figure has its guests'.
pub fn held_memory(own: &Party, others: &[Party]) -> u64 {
    let parties: Vec<&Party> = others.iter().chain([own]).filter(|party| party.machine == own.machine).collect();
    Seat::all(&parties).iter().filter(|seat| !seat.is_host).map(|seat| seat.ticket.memory).sum()
}

fn decide(own: &Party, others: &[Party], memory: u64) -> Vec<(u64, Option<Obstacle>)> {
    let parties: Vec<&Party> = others.iter().chain([own]).collect();
    let (mut admitted, waiting): (Vec<Seat>, Vec<Seat>) =
        Seat::all(&parties).into_iter().partition(|seat| seat.ticket.is_admitted);
    let mut passed_over = Vec::new();
    let mut verdicts = Vec::new();
    for (is_nested, seat) in queue(waiting, &admitted) {
        // A nested run must not wait for its parent, nor for anything that may be waiting for that parent.
        let is_passed = |other: &Seat| is_nested && other.is_stuck && other.party.id != seat.party.id;
        let present: Vec<Seat> = admitted.iter().filter(|other| !is_passed(other)).copied().collect();
        let found = obstacle(&seat, &present, if is_nested { &[] } else { &passed_over }, memory);
        match found {
            Some((lack, _)) => passed_over.push((lack, seat)),
            None => admitted.push(seat),
        }
        if seat.party.id == own.id {
            let describe = |(lack, other): (Lack, Seat)| Obstacle {
                lack,
                ticket: other.id(),
                label: other.ticket.label.clone(),
                root: other.party.root.clone(),
            };
            verdicts.push((seat.ticket.number, found.map(describe)));
        }
    }
    verdicts
}

/// The waiting tickets in order, each with whether its run is nested. Those come first. After them comes the run with
/// the fewest tasks running, and of two such runs the one that was served longer ago.
fn queue<'a>(mut waiting: Vec<Seat<'a>>, admitted: &[Seat]) -> Vec<(bool, Seat<'a>)> {
    waiting.sort_by_key(|seat| (seat.party.id, Reverse(seat.ticket.rank), seat.ticket.number));
    let mut places = Vec::new();
    for seats in waiting.chunk_by(|a, b| a.party.id == b.party.id) {
        let party = seats[0].party;
        let is_nested = admitted.iter().any(|host| host.party.id != party.id && party.is_inside(host.ticket));
        let counts = party.running().count()..;
        places.extend(counts.zip(seats).map(|(count, seat)| ((!is_nested, count, party.served, party.id), *seat)));
    }
    places.sort_by_key(|(place, _)| *place);
    places.into_iter().map(|((is_top_level, ..), seat)| (!is_top_level, seat)).collect()
}

/// `passed_over` are the tasks further up the queue that cannot start. No task may take what one of those waits for,
/// or a stream of small tasks could keep a large one out for ever.
fn obstacle<'a>(
    seat: &Seat,
    present: &[Seat<'a>],
    passed_over: &[(Lack, Seat<'a>)],
    memory: u64,
) -> Option<(Lack, Seat<'a>)> {
    let ahead = passed_over.iter().filter(|(lack, _)| *lack != Lack::Slot).map(|(_, other)| other);
    if let Some(other) = present.iter().chain(ahead).find(|other| seat.clashes_with(other)) {
        return Some((Lack::Outputs, *other));
    }
    let need = &seat.ticket.need;
    for other in present.iter().filter(|other| other.ticket.is_admitted && other.ticket.idle_for < RESULT_PATIENCE) {
        if need.follows == Some(other.id()) {
            return Some((Lack::Result, *other));
        }
        if need.wants.is_some() && need.wants == other.ticket.need.makes && !need.unlike.contains(&other.party.id) {
            return Some((Lack::Comparison, *other));
        }
    }
    let share = need.share?;
    let neighbours: Vec<Seat> = present.iter().filter(|other| other.shares_machine_with(seat)).copied().collect();
    // A run's own tasks may pass a large one, as there are only so many of them.
    let larger = passed_over.iter().find(|(lack, other)| {
        *lack == Lack::Memory && other.shares_machine_with(seat) && other.party.id != seat.party.id
    });
    let (slot, processor) = (lacks_slot(seat, &neighbours), lacks_processor(seat, &neighbours));
    slot.or_else(|| lacks_memory(share, &neighbours, memory)).or(larger.copied()).or(processor)
}

fn lacks_slot<'a>(seat: &Seat, neighbours: &[Seat<'a>]) -> Option<(Lack, Seat<'a>)> {
    let mut own = neighbours.iter().filter(|other| other.party.id == seat.party.id);
    own.nth(seat.party.pace.most_tasks().saturating_sub(1)).map(|other| (Lack::Slot, *other))
}

fn lacks_processor<'a>(seat: &Seat, neighbours: &[Seat<'a>]) -> Option<(Lack, Seat<'a>)> {
    let Pace::Shared(processors) = seat.party.pace else { return None };
    let is_own = |other: &&Seat| other.party.id == seat.party.id;
    let busy = || neighbours.iter().filter(|other| !other.is_host && other.ticket.idle_for == 0);
    if busy().count() < processors || (seat.party.is_overdue && !neighbours.iter().any(|other| is_own(&other))) {
        return None;
    }
    let foreign = busy().find(|other| !is_own(other)).map(|other| (Lack::Processor, *other));
    foreign.or_else(|| busy().next().map(|other| (Lack::Slot, *other)))
}

/// A task that has the machine to itself starts whatever its size.
fn lacks_memory<'a>(share: Share, neighbours: &[Seat<'a>], memory: u64) -> Option<(Lack, Seat<'a>)> {
    let active = || neighbours.iter().filter(|other| other.ticket.idle_for < IDLE_PATIENCE);
    let largest = active().max_by_key(|other| other.ticket.reserved_memory())?;
    let wanted = neighbours.iter().map(|other| other.ticket.reserved_memory()).fold(share.memory, u64::saturating_add);
    let is_anyone_alone = active().filter_map(|other| other.ticket.need.share).chain([share]).any(|it| it.is_alone);
    (is_anyone_alone || wanted > memory).then_some((Lack::Memory, *largest))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run is its settings and then its tickets, with commas between. A ticket waits unless it says `runs`.
    fn party(id: u64, text: &str) -> Party {
        let mut party = Party { id, checkout: id, served: id, pace: Pace::Shared(2), ..Party::default() };
        for (number, words) in text.split(',').enumerate() {
            let mut ticket = Ticket { number: number as u64, ..Ticket::default() };
            let mut share = Some(Share::default());
            for word in words.split_whitespace() {
                let (name, value) = word.split_once('=').map_or((word, 0), |(name, it)| (name, it.parse().unwrap()));
                match name {
                    "run" | "waits" => {}
                    "concurrency" => party.pace = Pace::Fixed(value as usize),
                    "checkout" => party.checkout = value,
                    "machine" => party.machine = value,
                    "inside" => party.inside.push(value),
                    "unlike" => ticket.need.unlike.push(value),
                    "overdue" => party.is_overdue = true,
                    "runs" => ticket.is_admitted = true,
                    "restore" => share = None,
                    "peak" => share = Some(Share { memory: value, is_alone: false }),
                    "alone" => share = Some(Share { memory: 0, is_alone: true }),
                    "holds" => ticket.memory = value,
                    "idle" => ticket.idle_for = value * 1000,
                    "rank" => ticket.rank = value,
                    "mark" => ticket.marks.push(value),
                    "builds" => (ticket.need.writes, ticket.need.is_sole_writer) = (Some(value), true),
                    "writes" => ticket.need.writes = Some(value),
                    "reads" => ticket.need.reads.push(value),
                    "result" => (ticket.need.makes, ticket.need.wants) = (Some(value), Some(value)),
                    "follows" => ticket.need.follows = Some(TicketId { party: value, number: 1 }),
                    _ => panic!("{word}"),
                }
            }
            ticket.need.share = share;
            party.tickets.extend((number > 0).then_some(ticket));
        }
        party
    }

    /// What becomes of the waiting tickets of the last run, on 2 processors and with 500 bytes.
    #[test]
    fn each_task_waits_for_just_what_it_lacks() {
        for (runs, expected) in [
            ("run, waits, waits rank=2, waits rank=1", "Slot start start"),
            ("run, runs, runs; run, waits", "Processor"),
            ("run, runs, runs idle=1; run, waits, waits", "start Processor"),
            ("run machine=1, runs peak=500, runs; run, waits peak=1", "start"),
            ("run, runs, runs; run concurrency=3, waits, waits, waits, waits", "start start start Slot"),
            ("run concurrency=1, runs idle=9, waits", "Slot"),
            ("run, runs, runs; run overdue, waits, waits", "start Processor"),
            ("run, runs, runs; run, restore", "start"),
            // The free processor goes to the run that has none, and then to the one that has waited longer.
            ("run, runs, waits; run, waits", "start"),
            ("run, runs; run, waits; run, waits", "Processor"),
            ("run, waits peak=300, waits peak=300, waits peak=200", "start Memory start"),
            ("run, runs peak=10 holds=400; run, waits peak=200", "Memory"),
            ("run, waits peak=900, waits", "start Memory"),
            ("run, runs; run, waits alone", "Memory"),
            ("run, runs alone; run, waits", "Memory"),
            ("run, runs; run, waits peak=900; run, waits", "Memory"),
            ("run, runs idle=60; run, waits peak=900", "start"),
            ("run, runs reads=7; run checkout=0, restore builds=7", "Outputs"),
            ("run, runs reads=7; run, waits builds=7", "start"),
            ("run, runs reads=7; run checkout=0, waits reads=7", "start"),
            ("run, runs builds=7; run checkout=0, waits reads=7", "Outputs"),
            ("run, runs builds=7; run checkout=0, waits builds=7", "Outputs"),
            ("run, runs writes=7; run checkout=0, waits writes=7", "start"),
            ("run, runs reads=7; run checkout=0, waits writes=7", "Outputs"),
            ("run, runs reads=7 idle=60; run checkout=0, waits writes=7, waits builds=7", "start Outputs"),
            ("run, runs reads=7; run checkout=0, waits builds=7; run checkout=0, waits reads=7", "Outputs"),
            ("run, runs result=7; run, waits result=7, waits result=8", "Comparison start"),
            ("run, runs result=7; run, waits result=7 unlike=0", "start"),
            ("run, runs; run, restore follows=0", "Result"),
            ("run, runs idle=15; run, restore follows=0", "start"),
            // A nested run passes its parent, the queue, and any task whose own nested run waits.
            ("run, runs mark=5 peak=900 reads=7, runs; run inside=5 checkout=0, waits peak=400 builds=7", "start"),
            ("run, runs mark=5; run, waits alone; run inside=5, waits, waits, waits", "start start Slot"),
            ("run, runs mark=5, runs reads=7; run inside=5 checkout=0, waits builds=7", "Outputs"),
            (
                "run, runs mark=5, runs mark=6 reads=7; run inside=6, waits; run inside=5 checkout=0, waits builds=7",
                "start",
            ),
        ] {
            let mut parties: Vec<Party> = (0..).zip(runs.split(';')).map(|(id, text)| party(id, text)).collect();
            let mut verdicts = decide(&parties.pop().unwrap(), &parties, 500);
            verdicts.sort_by_key(|(number, _)| *number);
            let words = verdicts.into_iter().map(|(_, it)| it.map_or("start".into(), |it| format!("{:?}", it.lack)));
            assert_eq!(words.collect::<Vec<_>>().join(" "), expected, "{runs}");
        }
    }

    #[test]
    fn a_silent_run_and_endless_tasks_keep_no_run_out() {
        let stopped = party(0, "run, runs peak=400, runs, waits alone");
        let is_admitted = |own: &mut Party, other: Party, now| take_turn(own, &[other], 500, now).is_empty();
        assert!(!is_admitted(&mut party(1, "run, waits peak=400"), stopped.clone().seen_at(1_000), 1_000));
        assert!(is_admitted(&mut party(1, "run, waits peak=400"), stopped.seen_at(6_000), 6_000));

        let mut own = party(1, "run, waits");
        let turns = [50_000, 50_010, 80_000, 80_010].map(|now| is_admitted(&mut own, party(0, "run, runs, runs"), now));
        assert_eq!(turns, [false, false, false, true]);
    }
}
