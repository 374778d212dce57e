//! Tells the gate what a task needs, and says what the task waits for.

use std::time::{Duration, Instant};

use rage_cache::{Probe, TaskLock};
use rage_engine::{
    fingerprint,
    outputs::{self, Aside, TaskTree},
    policy::ancestry_line,
};

use crate::{
    Run,
    gate::{Lack, Need, Obstacle, Pass, Share, Ticket, key},
    likeness,
};

/// A wait that is shorter than this is not worth a line.
const QUIET_WAIT: Duration = Duration::from_millis(250);

/// A task may go ahead for as long as this lives.
pub struct Admission<'a> {
    /// Held by a cached task. It tells other processes that a restore or a journal is not a killed run's.
    pub lock: Option<TaskLock>,
    pub pass: Pass<'a>,
}

/// Why a task was not admitted.
pub enum Turned {
    /// The run has ended.
    Away,
    /// Another checkout has run the task meanwhile, so the cache may have the result now.
    BackToCache,
}

/// What a task that is to run wants of the cache.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Nothing, as the task is not cached.
    Uncached,
    /// To store a result.
    Make,
    /// The same, unless another checkout is making that result already.
    MakeOrTake,
}

/// Waits until the task's outputs may be restored. `None` if the run ends first.
pub fn to_restore<'a>(run: &'a Run, tree: TaskTree) -> Option<Admission<'a>> {
    admit(run, tree, Need { writes: Some(key(&tree.task.id)), is_sole_writer: true, ..Need::default() }).ok()
}

/// Waits until the task may run.
pub fn to_run<'a>(run: &'a Run, tree: TaskTree, purpose: Purpose, share: Share) -> Result<Admission<'a>, Turned> {
    let mut reads: Vec<u64> = tree.awaited().into_iter().map(|index| key(&tree.graph.tasks[index].id)).collect();
    reads.sort_unstable();
    let result = (purpose != Purpose::Uncached).then(|| key(fingerprint::describe(tree).fingerprint()));
    let need = Need {
        share: Some(share),
        writes: Some(key(&tree.task.id)),
        is_sole_writer: purpose != Purpose::Uncached,
        reads,
        makes: result.filter(|_| !is_bound_to_checkout(run, tree)),
        wants: result.filter(|_| purpose == Purpose::MakeOrTake),
        ..Need::default()
    };
    admit(run, tree, need)
}

/// Whether the task's last result here was of no use elsewhere, as when its outputs hold the checkout's path. The
/// next is likely to be the same.
fn is_bound_to_checkout(run: &Run, tree: TaskTree) -> bool {
    let pathset = tree.record().last.and_then(|last| run.store.pathset(&last.pathset));
    pathset.is_some_and(|pathset| {
        pathset.is_local() || pathset.reads.iter().any(|read| read.probe == Probe::Location && read.subject.is_empty())
    })
}

fn admit<'a>(run: &'a Run, tree: TaskTree, need: Need) -> Result<Admission<'a>, Turned> {
    let mut wait = Wait { run, tree, began: Instant::now(), was_for_outputs: false };
    let is_cached = need.is_sole_writer;
    let admission = wait
        .for_pass(need)
        .and_then(|pass| Ok(Admission { lock: is_cached.then(|| wait.for_lock()).transpose()?, pass }));
    *run.tasks[tree.index].waited.lock() += wait.began.elapsed();
    if let Ok(Admission { lock: Some(lock), .. }) = &admission {
        catch_up(run, tree, lock, wait.was_for_outputs);
    }
    admission
}

struct Wait<'a, 'b> {
    run: &'a Run<'a>,
    tree: TaskTree<'b>,
    began: Instant,
    /// Another process may have changed this checkout's outputs meanwhile.
    was_for_outputs: bool,
}

impl<'a> Wait<'a, '_> {
    fn for_pass(&mut self, mut need: Need) -> Result<Pass<'a>, Turned> {
        loop {
            let rival = match self.enter(need.clone()) {
                Ok(pass) => return Ok(pass),
                Err(_) if self.run.is_over() => return Err(Turned::Away),
                Err(rival) => rival,
            };
            if likeness::has_same_inputs(self.run, self.tree, rival.root.as_ref()) {
                self.enter(Need { follows: Some(rival.ticket), ..Need::default() }).map_err(|_| Turned::Away)?;
                // A file may have been saved during so long a wait.
                self.tree.files.forget_all();
                return Err(Turned::BackToCache);
            }
            need.unlike.push(rival.ticket.party);
        }
    }

    /// Fails if the run ends, or if the task has to compare its files with another checkout's.
    fn enter(&mut self, need: Need) -> Result<Pass<'a>, Obstacle> {
        let (run, tree, share) = (self.run, self.tree, need.share);
        let ticket = Ticket {
            number: tree.index as u64,
            label: tree.task.label.clone(),
            rank: run.ranks.get().map_or(0, |ranks| ranks[tree.index]),
            marks: share.map(|_| key(ancestry_line(tree.worktree.workspace, tree.task))).into_iter().collect(),
            need,
            ..Ticket::default()
        };
        run.gate.enter(ticket, |obstacle| {
            self.was_for_outputs |= obstacle.lack == Lack::Outputs;
            let is_here = obstacle.root == tree.files.roots.root.as_os_str().as_encoded_bytes();
            if let Some(what) = describe(obstacle, is_here, share.unwrap_or_default()) {
                self.tell(obstacle.lack, &what);
            }
            obstacle.lack != Lack::Comparison && !run.is_over()
        })
    }

    /// The lock is free by now, unless its holder is not at the gate, as an older rage is not.
    fn for_lock(&mut self) -> Result<TaskLock, Turned> {
        loop {
            if let Some(lock) = self.tree.worktree.checkout.try_lock(&self.tree.task.id) {
                return Ok(lock);
            }
            if self.run.is_over() {
                return Err(Turned::Away);
            }
            self.was_for_outputs = true;
            self.tell(Lack::Outputs, "another rage in this checkout");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// A run names each kind of wait once.
    fn tell(&self, lack: Lack, what: &str) {
        if self.began.elapsed() > QUIET_WAIT && self.run.waits_told.lock().insert(lack) {
            self.run.reporter.note(&format!("{} waits for {what}", self.tree.task.label));
        }
    }
}

/// The end of a sentence that starts with "web#build waits for". `None` for a wait that every run has.
fn describe(Obstacle { lack, label, root, .. }: &Obstacle, is_here: bool, share: Share) -> Option<String> {
    let other = if is_here { label.clone() } else { format!("{label} in {root}") };
    Some(match lack {
        Lack::Slot | Lack::Comparison => return None,
        Lack::Processor => format!("a processor, as other runs use them, such as for {other}"),
        Lack::Memory if share.memory == 0 => format!("memory, which {other} needs"),
        Lack::Memory => {
            format!("memory: it needs {}, which does not fit beside {other}", bytesize::ByteSize(share.memory))
        }
        Lack::Outputs => format!("{label} of another rage in this checkout, as both use the same outputs"),
        Lack::Result => format!("the result that {root} is making"),
    })
}

/// Takes in what other processes did to the task since this run started, and cleans up after one that was killed.
fn catch_up(run: &Run, tree: TaskTree, lock: &TaskLock, waited: bool) {
    let checkout = &tree.worktree.checkout;
    let record = checkout.record(&tree.task.id);
    if waited || (record != *tree.record() && run.check_writable().is_ok()) {
        tree.files.forget_all();
        for record in checkout.records() {
            tree.owners.set(record);
        }
    }
    Aside::recover_task(checkout, tree.files, &tree.task.id);
    if lock.was_restoring() {
        outputs::remove_partial_files(tree.files, &tree.task.id, &record.outputs);
        lock.end_restore();
    }
}
