//! One run's side of the gate: its tickets, its turns at the board, and the thread that keeps both up to date.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant, UNIX_EPOCH},
};

use foldhash::HashMap;
use parking_lot::{Condvar, Mutex, MutexGuard};
use rage_model::OrLog;
use rage_system::process::Census;

use super::{
    board::Board,
    machine::Memory,
    meter::Meter,
    party::Party,
    rules::{self, Obstacle},
};

/// How often running tasks are measured, and how often a run that waits for another looks at the board.
const MEASURING: Duration = Duration::from_millis(100);
const LOOKING: Duration = Duration::from_millis(10);
/// Where either takes long, as on a machine with very many processes, it gets one part in this many of the time.
const THRIFT: u32 = 30;
/// The other runs must hear from this one well before they take it for stopped.
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

/// Milliseconds since 1970, which all runs count alike.
pub fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

pub struct Desk {
    pub state: Mutex<State>,
    /// Wakes the tasks that wait.
    pub decided: Condvar,
    /// Wakes the keeper.
    pub asked: Condvar,
}

pub struct State {
    pub own: Party,
    /// By the number of a ticket that waits.
    pub obstacles: HashMap<u64, Obstacle>,
    /// By the number of a ticket.
    pub meters: HashMap<u64, Meter>,
    pub memory: Memory,
    /// The other runs, as of the last turn.
    pub others: Vec<Party>,
    /// The budget that the user has set.
    memory_limit: Option<u64>,
    /// Where the board is, and the board once it has been joined. Without one, the run's tasks heed only each other.
    folder: Option<PathBuf>,
    board: Option<Board>,
    /// Whether the other runs have yet to hear of a change.
    pub has_news: bool,
    is_closed: bool,
}

impl Desk {
    pub fn open(own: Party, folder: Option<PathBuf>, memory_limit: Option<u64>) -> Arc<Self> {
        let mut state = State {
            own,
            obstacles: HashMap::default(),
            meters: HashMap::default(),
            memory: Memory::find(Path::new("/")),
            others: Vec::new(),
            memory_limit,
            folder,
            board: None,
            has_news: false,
            is_closed: false,
        };
        state.join();
        let desk = Arc::new(Self { state: Mutex::new(state), decided: Condvar::new(), asked: Condvar::new() });
        let keeper = desk.clone();
        std::thread::spawn(move || keeper.keep());
        desk
    }

    pub fn close(&self) {
        let mut state = self.state.lock();
        (state.is_closed, state.folder) = (true, None);
        if let Some(board) = state.board.take() {
            board.leave();
        }
        self.asked.notify_all();
    }

    /// Starts what can start, and wakes those tasks that have something new to act on.
    pub fn take_turn(&self, state: &mut State) {
        let earlier = std::mem::take(&mut state.obstacles);
        state.take_turn();
        if state.obstacles != earlier {
            self.decided.notify_all();
        }
    }

    /// Measures the running tasks, and takes the turns that no task's start or end in this run would bring about.
    fn keep(&self) {
        let mut census = Census::default();
        let mut next_census = Instant::now() + MEASURING;
        let mut state = self.state.lock();
        while !state.is_closed {
            if Instant::now() >= next_census {
                let began = Instant::now();
                measure(&mut state, &mut census);
                next_census = Instant::now() + (began.elapsed() * THRIFT).clamp(MEASURING, LONGEST_PAUSE);
            }
            let began = Instant::now();
            if !state.own.tickets.is_empty() {
                self.take_turn(&mut state);
            }
            let next_look = state.waits_for_others().then(|| Instant::now() + (began.elapsed() * THRIFT).max(LOOKING));
            self.asked.wait_until(&mut state, next_look.map_or(next_census, |look| look.min(next_census)));
        }
    }
}

fn measure(state: &mut MutexGuard<State>, census: &mut Census) {
    state.has_news = true;
    let commands = state.meters.iter().filter_map(|(number, meter)| Some((*number, meter.command.clone()?)));
    let (numbers, subjects): (Vec<_>, Vec<_>) = commands.unzip();
    if subjects.is_empty() {
        return;
    }
    let loads = MutexGuard::unlocked(state, || census.take(&subjects));
    for ((number, subject), load) in numbers.into_iter().zip(subjects).zip(loads) {
        state.update_meter(number, |meter| {
            // The command may have ended meanwhile.
            if meter.command.as_ref().is_some_and(|command| command.leader == subject.leader) {
                meter.add(load, now());
            }
        });
    }
}

impl State {
    fn join(&mut self) {
        match self.folder.as_ref().map(|folder| Board::join(folder, self.own.id)) {
            Some(Ok(board)) => (self.board, self.has_news) = (Some(board), true),
            failure => {
                failure.or_log("join the other runs at the gate");
                (self.board, self.folder) = (None, None);
            }
        }
    }

    pub fn waits_for_others(&self) -> bool {
        self.own.is_waiting() && !self.others.is_empty()
    }

    /// How many bytes all the tasks on the machine may hold.
    pub fn memory_budget(&self) -> u64 {
        self.memory_limit.unwrap_or_else(|| self.memory.budget(rules::held_memory(&self.own, &self.others)))
    }

    /// Changes a ticket's meter, and puts the new figures on the ticket.
    pub fn update_meter(&mut self, number: u64, change: impl FnOnce(&mut Meter)) {
        if let Some((meter, ticket)) = self.meters.get_mut(&number).zip(self.own.ticket_mut(number)) {
            change(meter);
            (ticket.memory, ticket.idle_for) = (meter.load.memory, meter.idle_for);
        }
    }

    fn take_turn(&mut self) {
        // If the cache has been deleted, the board is joined again.
        for _ in 0..2 {
            let Some(mut board) = self.board.take() else { break };
            if board.in_turn(|board| self.take_turn_at(board)) {
                self.board = Some(board);
                return;
            }
            self.join();
        }
        self.others.clear();
        self.decide();
    }

    /// False if the board is gone.
    fn take_turn_at(&mut self, board: &mut Board) -> bool {
        let Some(others) = board.others() else { return false };
        self.others = others.into_iter().map(|party| party.seen_at(now())).collect();
        self.decide();
        if std::mem::take(&mut self.has_news) {
            self.own.heard = now();
            board.post(&self.own);
        }
        true
    }

    fn decide(&mut self) {
        let waiting = self.own.tickets.iter().filter(|ticket| !ticket.is_admitted).count();
        if waiting > 0 {
            let wants_share = self.own.tickets.iter().any(|it| !it.is_admitted && it.need.share.is_some());
            let budget = if wants_share { self.memory_budget() } else { u64::MAX };
            self.obstacles = rules::take_turn(&mut self.own, &self.others, budget, now()).into_iter().collect();
            self.has_news |= self.obstacles.len() < waiting;
        }
        self.note_neighbours();
    }

    fn note_neighbours(&mut self) {
        let parties = self.others.iter().filter(|party| party.machine == self.own.machine).chain([&self.own]);
        let running: Vec<u64> =
            parties.flat_map(Party::running).filter(|it| !self.own.is_inside(it)).map(|it| it.memory).collect();
        let held: u64 = running.iter().sum();
        for ticket in self.own.running().filter(|_| running.len() > 1) {
            if let Some(meter) = self.meters.get_mut(&ticket.number) {
                meter.neighbours = meter.neighbours.max(Some(held.saturating_sub(ticket.memory)));
            }
        }
    }
}
