//! What a task and whoever started the run share while it runs: its terminal, and a server's state.

use std::{
    fs::File,
    io::Write,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use foldhash::HashMap;
use parking_lot::{Condvar, Mutex};
use rage_model::OrLog;
use rage_system::{Size, terminal};

/// Where a persistent task is in its life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// It is not ready yet.
    #[default]
    Starting,
    /// Tasks that depend on it may start.
    Ready,
    /// It has ended.
    Ended {
        /// Whether that was with success, as when it leaves a daemon behind.
        succeeded: bool,
    },
}

/// One task's part.
#[derive(Default)]
pub struct Console {
    /// Rage's end of its standard input.
    input: Mutex<Option<File>>,
    phase: Mutex<Phase>,
    changed: Condvar,
    restarts: AtomicBool,
    /// It is to end and stay so.
    pub(crate) is_dismissed: AtomicBool,
}

impl Console {
    /// Types into the task, if it takes input. What it has no room for is lost, as on a terminal.
    pub fn type_in(&self, keys: &[u8]) {
        self.input.lock().as_ref().map(|mut input| input.write(keys)).or_log("pass keys to a task");
    }

    /// Whether it can be typed into.
    pub fn takes_input(&self) -> bool {
        self.input.lock().is_some()
    }

    pub(crate) fn set_input(&self, input: Option<File>) {
        *self.input.lock() = input;
    }

    /// Its phase now.
    pub fn phase(&self) -> Phase {
        *self.phase.lock()
    }

    /// Moves it to another phase.
    pub fn enter(&self, phase: Phase) {
        *self.phase.lock() = phase;
        self.changed.notify_all();
    }

    /// Waits while it is starting, and says whether the tasks that depend on it may start.
    pub fn await_ready(&self) -> bool {
        let mut phase = self.phase.lock();
        self.changed.wait_while(&mut phase, |phase| *phase == Phase::Starting);
        *phase != Phase::Ended { succeeded: false }
    }

    pub(crate) fn ask_for_restart(&self) {
        self.restarts.store(true, SeqCst);
    }

    pub(crate) fn take_restart(&self) -> bool {
        self.restarts.swap(false, SeqCst)
    }
}

/// Every task's part, by its id.
#[derive(Default)]
pub struct Consoles {
    by_task: Mutex<HashMap<String, Arc<Console>>>,
    /// `None` where tasks write to pipes.
    size: Mutex<Option<Size>>,
    /// A view shows each task's terminal, and can type into it and restart it.
    pub has_view: AtomicBool,
    /// How many tasks that are not persistent are under way.
    pub(crate) busy: AtomicUsize,
}

impl Consoles {
    /// The part of the task with this id.
    pub fn of(&self, task: &str) -> Arc<Console> {
        self.by_task.lock().entry(task.to_owned()).or_default().clone()
    }

    pub(crate) fn size(&self) -> Option<Size> {
        *self.size.lock()
    }

    /// From the first call on, tasks get terminals. Says whether the size is new.
    pub(crate) fn resize(&self, size: Size) -> bool {
        for console in self.by_task.lock().values() {
            console.input.lock().as_ref().map(|input| terminal::resize(input, size)).or_log("resize a task's terminal");
        }
        self.size.lock().replace(size).is_some_and(|old| old != size)
    }

    /// Whether any task is under way.
    pub(crate) fn is_anything_running(&self) -> bool {
        self.busy.load(SeqCst) > 0 || self.by_task.lock().values().any(|console| console.takes_input())
    }
}
