//! Ending a run's processes: on a signal, after a failure, and even when rage itself is killed.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering::SeqCst},
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};
use rage_model::cancel;
use rage_system::{
    Size,
    process::{Family, Watchdog},
    signals::Signal,
};

use crate::console::Consoles;

/// A package manager passes the terminal's signal on, so one Ctrl-C can arrive twice within this time.
const ECHO: Duration = Duration::from_millis(250);
/// How often an interrupted run's tasks are looked at, to see whether they have ended.
const LOOKING: Duration = Duration::from_millis(20);
/// How long an interrupted run may tidy up once its tasks have ended.
const TIDYING: Duration = Duration::from_millis(800);
/// How long the run may then take to give up.
const GIVING_UP: Duration = Duration::from_millis(400);

struct Running {
    task: String,
    persistent: bool,
    family: Family,
    /// The first signal that it was sent, and when.
    signalled: Option<(Signal, Instant)>,
}

#[derive(Default)]
struct State {
    signal: Option<(Signal, Instant)>,
    /// Nothing waits for persistent tasks any more.
    winding_down: bool,
    running: BTreeMap<u32, Running>,
    watchdog: Watchdog,
}

/// A handle by which a run can be interrupted, and its tasks reached.
#[derive(Clone, Default)]
pub struct Control {
    state: Arc<Mutex<State>>,
    interrupted: Arc<Condvar>,
    /// The tasks' terminals, and the state of the servers among them.
    pub consoles: Arc<Consoles>,
}

impl Control {
    /// Passes a signal on to every task, and starts no more. A second call kills them.
    pub fn interrupt(&self, signal: i32) {
        let signal = Signal::try_from(signal).unwrap_or(Signal::SIGTERM);
        let mut state = self.state.lock();
        match state.signal {
            Some((_, first)) if first.elapsed() < ECHO && signal != Signal::SIGKILL => {}
            Some(_) => state.end(Signal::SIGKILL, |_| true),
            None => {
                state.signal = Some((signal, Instant::now()));
                state.end(signal, |_| true);
                self.interrupted.notify_all();
            }
        }
    }

    /// Has an interruption end rage's own work too, by the stages of [`cancel`]. It blocks, and so needs a thread.
    ///
    /// It returns the signal once the process has had all its time. The caller must then end the process, which may be
    /// stuck in a call that never returns, such as a read from a dead network share.
    pub fn await_deadline(&self) -> i32 {
        let signal = {
            let mut state = self.state.lock();
            loop {
                match state.signal {
                    Some((signal, _)) => break signal,
                    None => self.interrupted.wait(&mut state),
                }
            }
        };
        cancel::interrupt();
        let families = || self.state.lock().running.values().map(|it| it.family.clone()).collect::<Vec<_>>();
        while families().iter().any(Family::is_alive) {
            std::thread::sleep(LOOKING);
        }
        std::thread::sleep(TIDYING);
        cancel::cancel();
        std::thread::sleep(GIVING_UP);
        signal as i32
    }

    /// The number of the signal that interrupted the run.
    pub fn interruption(&self) -> Option<i32> {
        self.state.lock().signal.map(|(signal, _)| signal as i32)
    }

    /// Ends the persistent tasks, and any that start later.
    pub fn stop_persistent(&self) {
        let mut state = self.state.lock();
        state.winding_down = true;
        state.end(Signal::SIGTERM, |running| running.persistent && running.signalled.is_none());
    }

    /// Ends one persistent task for good. Once `wait` has seen it end, another task with its id may start.
    pub fn dismiss(&self, task: &str, wait: impl FnOnce()) {
        let console = self.consoles.of(task);
        console.is_dismissed.store(true, SeqCst);
        self.stop(task);
        wait();
        console.is_dismissed.store(false, SeqCst);
    }

    /// Whether a persistent task is to end and stay so.
    pub(crate) fn is_winding_down(&self, task: &str) -> bool {
        let is_dismissed = self.consoles.of(task).is_dismissed.load(SeqCst);
        let state = self.state.lock();
        is_dismissed || state.winding_down || state.signal.is_some()
    }

    /// Ends the persistent task with this id, if it runs, and has it started again.
    pub fn restart(&self, task: &str) {
        self.consoles.of(task).ask_for_restart();
        self.stop(task);
    }

    pub(crate) fn stop(&self, task: &str) {
        self.state
            .lock()
            .end(Signal::SIGTERM, |running| running.task == task && running.persistent && running.signalled.is_none());
    }

    /// Gives the tasks' terminals a new size.
    pub fn resize(&self, rows: u16, columns: u16) {
        if self.consoles.resize(Size { rows, columns }) {
            self.state.lock().running.values_mut().for_each(|running| running.family.signal(Signal::SIGWINCH));
        }
    }

    /// Takes charge of a command of a task.
    pub(crate) fn enrol(&self, leader: u32, task: &str, persistent: bool) {
        let console = self.consoles.of(task);
        let mut state = self.state.lock();
        let is_late =
            state.signal.is_some() || (persistent && (state.winding_down || console.is_dismissed.load(SeqCst)));
        state
            .running
            .insert(leader, Running { task: task.to_owned(), persistent, family: Family::of(leader), signalled: None });
        state.end(Signal::SIGKILL, |running| is_late && running.task == task);
        state.update_watchdog();
    }

    /// The processes of the task with this id, if it runs.
    pub(crate) fn family(&self, task: &str) -> Option<Family> {
        self.state.lock().running.values().find(|running| running.task == task).map(|running| running.family.clone())
    }

    /// The signal by which rage has asked a command to end, and how long ago that was.
    pub(crate) fn stopping(&self, leader: u32) -> Option<(Signal, Duration)> {
        self.state.lock().running.get(&leader)?.signalled.map(|(signal, at)| (signal, at.elapsed()))
    }

    /// Asks all that a command has started to end. `mark` is a text in the environment of those processes.
    pub(crate) fn time_out(&self, leader: u32, mark: &str) {
        if let Some(running) = self.state.lock().running.get_mut(&leader) {
            running.family.claim_orphans(mark);
            running.family.signal(Signal::SIGTERM);
            running.signalled.get_or_insert((Signal::SIGTERM, Instant::now()));
        }
    }

    pub(crate) fn kill(&self, task: &str) {
        self.state.lock().end(Signal::SIGKILL, |running| running.task == task);
    }

    /// Call when a command has ended. True if rage ended it.
    pub(crate) fn release(&self, leader: u32) -> bool {
        let mut state = self.state.lock();
        let ended = state.running.remove(&leader);
        state.update_watchdog();
        ended.is_some_and(|running| running.signalled.is_some())
    }
}

impl State {
    fn end(&mut self, signal: Signal, which: impl Fn(&Running) -> bool) {
        for running in self.running.values_mut().filter(|running| which(running)) {
            running.family.signal(signal);
            running.signalled.get_or_insert((signal, Instant::now()));
        }
    }

    fn update_watchdog(&mut self) {
        self.watchdog.guard(self.running.keys().copied());
    }
}
