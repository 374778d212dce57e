//! Runs tasks on a few threads, each once its needs are met, the longest chain first.

use std::collections::BinaryHeap;

use parking_lot::{Condvar, Mutex};
use rage_graph::Graph;

/// What the scheduler needs of a run.
pub trait Work: Sync {
    /// Does a task, and says whether those that depend on it may start.
    fn perform(&self, task: usize) -> bool;
    /// How long it is likely to take, in any unit.
    fn estimate(&self, task: usize) -> u64;
    /// Whether to start no more tasks.
    fn is_over(&self) -> bool;
}

struct Queue {
    /// By the length of the chain that a task heads, and then in the graph's order.
    ready: BinaryHeap<(u64, std::cmp::Reverse<usize>)>,
    /// How many of its needs each task still waits for.
    unmet: Vec<usize>,
    /// How many tasks are under way.
    busy: usize,
}

/// Limits how many tasks run on this machine, where more than that are under way.
pub struct Slots {
    free: Mutex<usize>,
    freed: Condvar,
}

pub struct Slot<'a>(&'a Slots);

impl Slots {
    pub fn new(count: usize) -> Self {
        Self { free: Mutex::new(count), freed: Condvar::new() }
    }

    pub fn take(&self) -> Slot<'_> {
        let mut free = self.free.lock();
        self.freed.wait_while(&mut free, |free| *free == 0);
        *free -= 1;
        Slot(self)
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        *self.0.free.lock() += 1;
        self.0.freed.notify_one();
    }
}

/// Has `work` perform each task whose needs have succeeded, at most `concurrency` at a time.
pub fn schedule(graph: &Graph, concurrency: usize, work: &impl Work) {
    let count = graph.tasks.len();
    let mut dependents = vec![Vec::new(); count];
    let mut chain = vec![0; count];
    for (index, task) in graph.tasks.iter().enumerate().rev() {
        chain[index] =
            work.estimate(index) + dependents[index].iter().map(|next: &usize| chain[*next]).max().unwrap_or(0);
        for need in &task.needs {
            dependents[*need].push(index);
        }
    }
    let ranked = |index: usize| (chain[index], std::cmp::Reverse(index));
    let unmet: Vec<usize> = graph.tasks.iter().map(|task| task.needs.len()).collect();
    let ready = (0..count).filter(|index| unmet[*index] == 0).map(ranked).collect();
    let queue = Mutex::new(Queue { ready, unmet, busy: 0 });
    let changed = Condvar::new();

    let take = || {
        let mut queue = queue.lock();
        while !work.is_over() && (queue.busy > 0 || !queue.ready.is_empty()) {
            if let Some((_, std::cmp::Reverse(index))) = queue.ready.pop() {
                queue.busy += 1;
                return Some(index);
            }
            changed.wait(&mut queue);
        }
        None
    };
    let complete = |index: usize, succeeded: bool| {
        let mut queue = queue.lock();
        queue.busy -= 1;
        for next in dependents[index].iter().filter(|_| succeeded) {
            queue.unmet[*next] -= 1;
            if queue.unmet[*next] == 0 {
                queue.ready.push(ranked(*next));
            }
        }
        changed.notify_all();
    };
    std::thread::scope(|scope| {
        let worker = move || {
            while let Some(index) = take() {
                // A persistent task takes no slot, and those after it need only that it has been started.
                let persistent = graph.tasks[index].is_persistent();
                if persistent {
                    scope.spawn(move || work.perform(index));
                }
                complete(index, persistent || work.perform(index));
            }
        };
        for _ in 1..concurrency.min(count) {
            scope.spawn(worker);
        }
        worker();
    });
}
