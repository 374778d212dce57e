//! Runs tasks on a few threads, each once its needs are met, the longest chain first.

use std::{
    collections::BinaryHeap,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    time::Duration,
};

use crossbeam_channel::RecvTimeoutError;
use foldhash::HashMap;
use parking_lot::{Condvar, Mutex};
use rage_graph::Graph;

/// How often the scheduler asks whether tasks have stalled.
const STALL_CHECK: Duration = Duration::from_millis(50);

/// What the scheduler needs of a run.
pub trait Work: Sync {
    /// Does a task, and says whether those that depend on it may start.
    fn perform(&self, task: usize) -> bool;
    /// Waits until a persistent task is ready, and says whether those that depend on it may start.
    fn await_ready(&self, task: usize) -> bool;
    /// Called once the only tasks left are persistent ones that nobody asked for.
    fn dismiss_helpers(&self) {}
    /// How long it is likely to take, in any unit.
    fn estimate(&self, task: usize) -> u64;
    /// The tasks that it waits for besides its needs. It starts even if they fail.
    fn learned_needs(&self, task: usize) -> Vec<usize>;
    /// Learns the length of the chain that each task heads, before any starts.
    fn rank(&self, _chains: &[u64]) {}
    /// How many of the tasks under way only wait. As many further tasks may be under way.
    fn stalled_tasks(&self) -> usize {
        0
    }
    /// Whether to start no more tasks.
    fn is_over(&self) -> bool;
}

struct Queue<'a> {
    /// By the length of the chain that a task heads, and then in the graph's order.
    ready: BinaryHeap<(u64, std::cmp::Reverse<usize>)>,
    /// How many of its needs each task still waits for.
    unmet: Vec<usize>,
    /// For each task, those that wait for it by a learned edge. The list is emptied once they need wait no longer.
    followers: Vec<Vec<usize>>,
    /// How many tasks are under way.
    busy: usize,
    /// For each name with a limit, how many tasks of it are under way, and those that wait for them.
    limited: HashMap<&'a str, (usize, Vec<usize>)>,
}

/// A task, and all that depend on it, directly or not.
fn with_dependents(task: usize, dependents: &[Vec<usize>]) -> Vec<usize> {
    let mut is_found = vec![false; dependents.len()];
    let mut found = vec![task];
    let mut next = 0;
    while let Some(task) = found.get(next).copied() {
        found.extend(dependents[task].iter().filter(|it| !std::mem::replace(&mut is_found[**it], true)));
        next += 1;
    }
    found
}

/// Has `work` perform each task whose needs have succeeded, `concurrency` at a time besides those that stall.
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
    work.rank(&chain);
    let ranked = |index: usize| (chain[index], std::cmp::Reverse(index));
    let mut unmet: Vec<usize> = graph.tasks.iter().map(|task| task.needs.len()).collect();
    let mut followers = vec![Vec::new(); count];
    for (index, unmet) in unmet.iter_mut().enumerate() {
        for need in work.learned_needs(index) {
            followers[need].push(index);
            *unmet += 1;
        }
    }
    let ready = (0..count).filter(|index| unmet[*index] == 0).map(ranked).collect();
    let queue = Mutex::new(Queue { ready, unmet, followers, busy: 0, limited: HashMap::default() });
    let changed = Condvar::new();

    let take = || {
        let mut queue = queue.lock();
        while !work.is_over() && (queue.busy > 0 || !queue.ready.is_empty()) {
            while let Some((_, std::cmp::Reverse(index))) = queue.ready.pop() {
                let task = &graph.tasks[index];
                if let Some(limit) = task.settings.concurrency {
                    let (count, waiting) = queue.limited.entry(&task.script).or_default();
                    if *count >= limit.get() {
                        waiting.push(index);
                        continue;
                    }
                    *count += 1;
                }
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
        let task = &graph.tasks[index];
        if let Some((count, waiting)) = task.settings.concurrency.and(queue.limited.get_mut(task.script.as_str())) {
            *count -= 1;
            let waiting = std::mem::take(waiting);
            queue.ready.extend(waiting.into_iter().map(ranked));
        }
        // The tasks behind one that failed will never start, so their followers need not wait either.
        let over = if succeeded { vec![index] } else { with_dependents(index, &dependents) };
        let freed: Vec<usize> = over.into_iter().flat_map(|it| std::mem::take(&mut queue.followers[it])).collect();
        for next in dependents[index].iter().filter(|_| succeeded).chain(&freed) {
            queue.unmet[*next] -= 1;
            if queue.unmet[*next] == 0 {
                queue.ready.push(ranked(*next));
            }
        }
        changed.notify_all();
    };
    std::thread::scope(|outer| {
        let servers = &Mutex::new(Vec::new());
        let spare_threads = &AtomicUsize::new(0);
        let retires = || {
            spare_threads.try_update(SeqCst, SeqCst, |count| (count > work.stalled_tasks()).then(|| count - 1)).is_ok()
        };
        let worker = |is_spare: bool| {
            while let Some(index) = (!is_spare || !retires()).then(take).flatten() {
                if !graph.tasks[index].is_persistent() {
                    complete(index, work.perform(index));
                    continue;
                }
                // A persistent task takes no slot, and those after it need only that it is ready.
                let server = outer.spawn(move || work.perform(index));
                servers.lock().extend(graph.tasks[index].requested.then_some(server));
                if dependents[index].is_empty() {
                    complete(index, true);
                } else {
                    outer.spawn(move || complete(index, work.await_ready(index)));
                }
            }
        };
        std::thread::scope(|inner| {
            for _ in 1..concurrency.min(count) {
                inner.spawn(move || worker(false));
            }
            let (_working, ended) = crossbeam_channel::bounded::<()>(0);
            if count > concurrency {
                let queue = &queue;
                inner.spawn(move || {
                    while ended.recv_timeout(STALL_CHECK) == Err(RecvTimeoutError::Timeout) {
                        let wanted = work.stalled_tasks().saturating_sub(spare_threads.load(SeqCst));
                        for _ in 0..wanted.min(queue.lock().ready.len()) {
                            spare_threads.fetch_add(1, SeqCst);
                            inner.spawn(move || worker(true));
                        }
                    }
                });
            }
            worker(false);
        });
        for server in servers.lock().drain(..) {
            server.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        work.dismiss_helpers();
    });
}
