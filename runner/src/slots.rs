//! Limits how many tasks run on this machine, where more than that are under way.

use std::{cmp::Reverse, collections::BTreeSet};

use parking_lot::{Condvar, Mutex};

#[derive(Default)]
struct State {
    free: usize,
    /// The length of the chain that each task heads. The longest gets the next slot.
    chains: Vec<u64>,
    waiting: BTreeSet<(Reverse<u64>, usize)>,
}

pub struct Slots {
    state: Mutex<State>,
    changed: Condvar,
}

pub struct Slot<'a>(&'a Slots);

impl Slots {
    pub fn new(count: usize) -> Self {
        Self { state: Mutex::new(State { free: count, ..State::default() }), changed: Condvar::new() }
    }

    pub fn rank(&self, chains: &[u64]) {
        self.state.lock().chains = chains.to_vec();
    }

    pub fn take(&self, task: usize) -> Slot<'_> {
        let mut state = self.state.lock();
        let place = (Reverse(state.chains.get(task).copied().unwrap_or(0)), task);
        state.waiting.insert(place);
        self.changed.wait_while(&mut state, |state| !state.waiting.iter().take(state.free).any(|it| *it == place));
        state.waiting.remove(&place);
        state.free -= 1;
        Slot(self)
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        self.0.state.lock().free += 1;
        self.0.changed.notify_all();
    }
}
