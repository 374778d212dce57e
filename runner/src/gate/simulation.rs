//! Random runs on a made-up machine, by the real rules. Runs arrive, start nested runs, miss turns and are killed.

use fastrand::Rng;

use super::{
    party::{Need, Pace, Party, Share, Ticket},
    rules::{Lack, take_turn},
};

const PROCESSORS: usize = 2;
const MEMORY: u64 = 1000;
/// The most steps that a task works for.
const LONGEST_TASK: u64 = 8;
/// While there are fewer runs than this, new ones arrive, so that the gate is never free of competition.
const CROWD: usize = 6;
const STEPS_WITH_ARRIVALS: u64 = 1200;
/// A run with no task admitted gets one within this many steps.
const LONGEST_WAIT: u64 = 600;

struct Job {
    ticket: Ticket,
    steps_left: u64,
    /// It starts a nested run once it is admitted, and cannot end before that run has.
    starts_run: bool,
}

struct Run {
    party: Party,
    /// The tasks that it has yet to ask for, and those that it has.
    planned: Vec<Job>,
    asked: Vec<Job>,
    /// When it last had a ticket admitted.
    active: u64,
}

struct World {
    random: Rng,
    runs: Vec<Run>,
    now: u64,
    last_id: u64,
    has_nesting: bool,
    /// After the first runs, only small tasks arrive. They must not keep those runs' large tasks out.
    has_small_newcomers: bool,
}

impl World {
    fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    fn job(&mut self, is_small: bool, depth: usize) -> Job {
        let (number, random) = (self.new_id(), &mut self.random);
        let task = random.u64(0..5);
        let memory = if is_small { 100 } else { [0, 100, 400, 600, 1500][random.usize(0..5)] };
        let share = (random.u8(0..5) > 0).then(|| Share { memory, is_alone: !is_small && random.u8(0..20) == 0 });
        let is_cached = share.is_none() || random.u8(0..4) > 0;
        let result = share.filter(|_| is_cached && !is_small).map(|_| task);
        let reads = (0..task).filter(|_| share.is_some() && random.bool()).collect();
        let need = Need {
            share,
            writes: Some(task),
            is_sole_writer: is_cached,
            reads,
            makes: result,
            wants: result,
            ..Need::default()
        };
        Job {
            starts_run: self.has_nesting && share.is_some() && depth < 2 && random.u8(0..8) == 0,
            steps_left: random.u64(1..=LONGEST_TASK),
            ticket: Ticket { number, rank: random.u64(0..4), marks: vec![number], need, ..Ticket::default() },
        }
    }

    fn arrive(&mut self, inside: Vec<u64>) {
        let is_small = self.has_small_newcomers && self.now > 10;
        let checkout = if is_small { self.new_id() } else { self.random.u64(0..3) };
        let pace = match self.random.u8(0..5) {
            _ if is_small => Pace::Fixed(3),
            0 => Pace::Fixed(self.random.usize(1..4)),
            _ => Pace::Shared(PROCESSORS),
        };
        let planned = (0..self.random.usize(1..6)).map(|_| self.job(is_small, inside.len())).collect();
        let party = Party { id: self.new_id(), checkout, pace, inside, ..Party::default() };
        self.runs.push(Run { party, planned, asked: Vec::new(), active: self.now });
    }

    fn take_turn(&mut self, at: usize) {
        let others: Vec<Party> =
            self.runs.iter().enumerate().filter(|(index, _)| *index != at).map(|(_, run)| run.party.clone()).collect();
        // Runs with a fixed pace never yield a processor, so there the clock must let the others' patience end.
        let clock = if self.has_small_newcomers { self.now * 200 } else { self.now };
        let Run { party, planned, asked, .. } = &mut self.runs[at];
        if let Some(job) = planned.pop_if(|_| asked.len() < 3) {
            party.ask(job.ticket.clone(), clock);
            asked.push(job);
        }
        let busy_before = party.running().count();
        for (number, obstacle) in take_turn(party, &others, MEMORY, clock) {
            let need = &mut party.ticket_mut(number).unwrap().need;
            match obstacle.lack {
                Lack::Comparison if self.random.bool() => need.unlike.push(obstacle.ticket.party),
                Lack::Comparison => *need = Need { follows: Some(obstacle.ticket), ..Need::default() },
                _ => {}
            }
        }
        assert!(party.running().count() <= party.pace.most_tasks());
        if !self.has_nesting
            && !party.is_overdue
            && party.running().count() > busy_before
            && party.pace == Pace::Shared(PROCESSORS)
        {
            assert!(others.iter().chain([&*party]).flat_map(Party::running).count() <= PROCESSORS);
        }
    }

    fn work(&mut self) {
        let hosts: Vec<u64> = self.runs.iter().flat_map(|run| run.party.inside.clone()).collect();
        let mut nested = Vec::new();
        for Run { party, asked, active, .. } in &mut self.runs {
            asked.retain_mut(|job| {
                let number = job.ticket.number;
                let ticket = party.ticket_mut(number).unwrap();
                if !ticket.is_admitted {
                    return true;
                }
                *active = self.now;
                if std::mem::take(&mut job.starts_run) && ticket.is_running() {
                    nested.push([party.inside.as_slice(), &[number]].concat());
                } else if !hosts.contains(&number) {
                    job.steps_left -= 1;
                }
                party.tickets.retain(|ticket| ticket.number != number || job.steps_left > 0);
                job.steps_left > 0
            });
            assert!(self.now - *active < LONGEST_WAIT, "this run starves: {party:#?}");
        }
        self.runs.retain(|run| !run.planned.is_empty() || !run.asked.is_empty());
        nested.into_iter().for_each(|inside| self.arrive(inside));
    }

    /// Only a nested run may break these, and only against a task that is waiting for a nested run.
    fn check_limits(&self) {
        let hosts: Vec<u64> = self.runs.iter().flat_map(|run| run.party.inside.clone()).collect();
        let all = self.runs.iter().flat_map(|run| run.party.tickets.iter().map(|ticket| (run.party.checkout, ticket)));
        let admitted: Vec<_> = all.filter(|(_, it)| it.is_admitted && !hosts.contains(&it.number)).collect();
        let shares: Vec<Share> = admitted.iter().filter_map(|(_, ticket)| ticket.need.share).collect();
        let fit = shares.iter().map(|it| it.memory).sum::<u64>() <= MEMORY && !shares.iter().any(|it| it.is_alone);
        assert!(fit || shares.len() == 1, "{shares:?}");
        for (checkout, writer) in &admitted {
            for (_, other) in admitted.iter().filter(|(it, other)| it == checkout && other.number != writer.number) {
                let (own, theirs) = (&writer.need, &other.need);
                assert!(!own.writes.is_some_and(|task| theirs.reads.contains(&task)), "{writer:?} {other:?}");
                assert!(!(own.is_sole_writer && theirs.is_sole_writer && own.writes == theirs.writes));
            }
        }
    }

    fn step(&mut self) {
        self.now += 1;
        if self.now < STEPS_WITH_ARRIVALS && self.runs.len() < if self.has_small_newcomers { 2 * CROWD } else { CROWD }
        {
            self.arrive(Vec::new());
        }
        // Kills end early, or they would in time break up any deadlock and remove any starved run.
        if self.now < STEPS_WITH_ARRIVALS / 2 && !self.has_small_newcomers && self.random.u8(0..25) == 0 {
            self.runs.remove(self.random.usize(0..self.runs.len()));
        }
        for _ in 0..self.runs.len() {
            let at = self.random.usize(0..self.runs.len());
            self.take_turn(at);
        }
        if !self.has_nesting {
            self.check_limits();
        }
        self.work();
    }
}

#[test]
fn no_run_deadlocks_or_starves_and_no_limit_is_passed() {
    for seed in 0..12 {
        println!("seed {seed}");
        let mut world = World {
            random: Rng::with_seed(seed),
            runs: Vec::new(),
            now: 0,
            last_id: 0,
            has_nesting: seed % 2 == 1,
            has_small_newcomers: seed % 3 == 0,
        };
        while world.now < STEPS_WITH_ARRIVALS || !world.runs.is_empty() {
            world.step();
        }
        assert!(world.last_id > 300, "too little was done");
    }
}
