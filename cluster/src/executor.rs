//! The executor that sends tasks to the cluster.

use std::{collections::BTreeSet, sync::OnceLock, time::Duration};

use crossbeam_channel::RecvTimeoutError;
use parking_lot::Mutex;
use rage_cache::{Blob, Hasher, Stored, Stream};
use rage_engine::{
    fingerprint::{Cause, Miss},
    outputs::TaskTree,
};
use rage_graph::Step;
use rage_model::OrLog;
use rage_remote::Remote;
use rage_runner::{Error, Executor, Options, Placement, Rejection, Run};

use crate::{
    ledger::Ledger,
    protocol::{self, Answer, Order, Tree},
    ray::{Event, Ray},
    transfer::{self, Sent},
    worker,
};

/// How many tasks are sent at once. Ray queues those that it has no processor for.
const IN_FLIGHT: usize = 256;
/// What sending a task costs, on a cluster with no network in between.
const OVERHEAD_MILLISECONDS: u64 = 200;

/// The sources that this checkout last sent to a remote.
#[derive(serde::Serialize, serde::Deserialize)]
struct LastSent(Blob);

impl Stored for LastSent {
    const KIND: u8 = b'L';
}

/// A Ray cluster, which is not contacted before the first miss.
pub struct Cluster {
    address: String,
    remote: rage_remote::Settings,
    /// The connection. `None` if it could not be made.
    ray: OnceLock<Option<Ray>>,
    /// The uploaded tree of sources, or why it could not be sent.
    sources: OnceLock<Result<Blob, String>>,
    sent: Sent,
    ledger: Mutex<Ledger>,
    /// Set once the cluster can take no more orders.
    is_gone: OnceLock<()>,
}

impl Cluster {
    /// Fails if the address or the options rule a cluster out.
    pub fn new(address: &str, options: &Options) -> Result<Self, Error> {
        let refuse = |cause: &str| Err(Error::Executor { address: address.to_owned(), cause: cause.to_owned() });
        let port = address.strip_prefix("ray://").and_then(|place| place.rsplit_once(':')?.1.parse::<u16>().ok());
        match &options.remote {
            _ if port.is_none() => refuse("an executor is `local` or `ray://HOST:PORT`"),
            _ if options.no_cache => refuse("results come back through the cache, so --no-cache cannot be used"),
            None => refuse("files travel through a remote cache; pass --cache-remote"),
            Some(remote) if remote.read_only || (remote.trusted.is_some() && remote.signing_key.is_none()) => {
                refuse("files travel through the remote cache, and this rage may not write to it")
            }
            Some(remote) => Ok(Self {
                address: address.to_owned(),
                remote: remote.clone(),
                ray: OnceLock::new(),
                sources: OnceLock::new(),
                sent: Sent(Default::default()),
                ledger: Mutex::default(),
                is_gone: OnceLock::new(),
            }),
        }
    }

    fn abort(&self, run: &Run, cause: String) {
        run.abort(Error::Executor { address: self.address.clone(), cause });
    }

    /// Why a worker's result would be of no use, if that is known beforehand.
    fn objection(run: &Run, tree: TaskTree) -> Option<&'static str> {
        let upstream = run.worktree.graph.upstream(tree.index);
        [
            (
                run.worktree.checkout.note::<Miss>(&tree.task.id).is_some_and(|miss| miss.refusal.is_some()),
                "its last run was not cached",
            ),
            (!tree.policy.stores_everything(), "its outputs are not stored"),
            (
                upstream.iter().any(|index| run.worktree.graph.tasks[*index].is_persistent()),
                "it needs a persistent task",
            ),
        ]
        .into_iter()
        .find_map(|(applies, reason)| applies.then_some(reason))
    }

    /// Keeps a task here if it is likely to be rejected as others were.
    fn hold_back(&self, run: &Run, tree: TaskTree) -> Option<Placement> {
        let reads = |subject: &_| {
            let pathset = run.store.pathset(&tree.record().last?.pathset)?;
            Some(pathset.reads.iter().any(|read| read.subject == *subject))
        };
        let mut ledger = self.ledger.lock();
        let reason = ledger.shared_reason(&programs(tree), reads)?;
        ledger.withheld += 1;
        run.warn(format!("no more such tasks are sent to the cluster: the worker {reason}"));
        Some(Placement::Here(None))
    }

    /// For a task that a worker took, and gave no result for.
    fn redo(&self, tree: TaskTree, worker: Option<&str>, reason: String) -> Placement {
        let told = format!("the worker {}{reason}", worker.map(|name| format!("{name} ")).unwrap_or_default());
        self.judged(tree, Err(Rejection { reason, subject: None }));
        Placement::Here(Some(told))
    }

    fn send_sources(&self, run: &Run, remote: &Remote) -> Result<Blob, String> {
        // While the remote has the last tree, it is taken to have that tree's files.
        let last = run.worktree.checkout.note::<LastSent>(&self.remote.location).filter(|last| remote.has(&last.0));
        let last = last.and_then(|last| Tree::decode(&run.store.read_blob(&last.0)?)).unwrap_or_default();
        self.sent.0.lock().extend(last.files.iter().filter_map(|file| file.item.blob()));
        let sent = self.sent.send(run, remote, &transfer::sources(run))?;
        run.worktree.checkout.save_note(&self.remote.location, &LastSent(sent)).or_log("save a note");
        Ok(sent)
    }

    fn order(&self, run: &Run, tree: TaskTree) -> Result<Order, String> {
        let variables = run.worktree.environment.for_worker(tree.task).map_err(|secret| secret.to_string())?;
        let remote = run.remote.as_ref().ok_or("there is no remote cache")?;
        let sources = self.sources.get_or_init(|| self.send_sources(run, remote)).clone()?;
        let name = run.worktree.workspace.packages[0].manifest.name.as_deref().unwrap_or_default();
        Ok(Order {
            project: Hasher::new("project").field(1, name).field(2, &self.remote.location).finish(),
            remote: self.remote.location.clone(),
            trusted: self.remote.trusted.as_ref().map(|keys| keys.iter().map(ToString::to_string).collect()),
            label: tree.task.label.clone(),
            arguments: if tree.task.id != tree.task.label { run.worktree.graph.arguments.clone() } else { Vec::new() },
            umask: run.worktree.environment.umask,
            timeout: tree.task.settings.timeout.and_then(|timeout| timeout.0),
            trees: [sources, self.sent.send(run, remote, &transfer::extras(run, tree))?],
            variables,
        })
    }

    fn follow(&self, run: &Run, tree: TaskTree, ray: &Ray, order: &Order, cause: &Cause) -> Placement {
        let (label, ticket) = (&tree.task.label, ray.submit(&protocol::to_line(order)));
        let (mut worker, mut declined, mut redone) = (None::<String>, "gave no answer".to_owned(), 0);
        loop {
            match ticket.events.recv_timeout(Duration::from_millis(50)) {
                _ if run.control.interruption().is_some() || run.is_aborted() => {
                    return Placement::Abandoned;
                }
                Err(RecvTimeoutError::Timeout) if worker.is_none() && run.is_over() => return Placement::Abandoned,
                Err(RecvTimeoutError::Timeout) => {
                    let before = std::mem::replace(&mut redone, self.ledger.lock().redone());
                    if let Some(here) =
                        (worker.is_none() && redone > before).then(|| self.hold_back(run, tree)).flatten()
                    {
                        ray.cancel(&ticket);
                        return here;
                    }
                }
                Ok(Event::Started(node)) => match worker.replace(node) {
                    Some(lost) => run.reporter.note(&format!("{label} lost its worker {lost}, and starts again")),
                    None => run.reporter.started(tree.task, Some(cause)),
                },
                Ok(Event::Answer(line)) => {
                    let worker = worker.clone().unwrap_or_default();
                    match protocol::from_line(&line) {
                        Some(Answer::Printed { is_error, bytes }) => {
                            run.reporter.output(
                                tree.task,
                                if is_error { Stream::Stderr } else { Stream::Stdout },
                                &bytes,
                            );
                        }
                        Some(Answer::Published(mut receipt)) => {
                            receipt.worker = worker;
                            return Placement::Elsewhere(receipt);
                        }
                        Some(Answer::Declined(cause)) => declined = cause,
                        None => self.abort(run, format!("the worker {worker} is another build of rage")),
                    }
                }
                Ok(Event::Idle) => {
                    run.warn(format!("{} has no processors; waiting a little for a worker to join", self.address))
                }
                Ok(Event::Lost(cause)) => {
                    return self.redo(tree, worker.as_deref(), format!("was given up on by Ray: {cause}"));
                }
                Ok(Event::Gone(cause)) => {
                    _ = self.is_gone.set(());
                    run.warn(format!("the run goes on here without the cluster {}: {cause}", self.address));
                    let redo = |worker: String| self.redo(tree, Some(&worker), "was lost".into());
                    return worker.map_or(Placement::Here(None), redo);
                }
                Ok(Event::Broken(cause)) => {
                    self.abort(run, cause);
                    return Placement::Abandoned;
                }
                Ok(Event::Ended) | Err(RecvTimeoutError::Disconnected) => {
                    return self.redo(tree, worker.as_deref(), declined);
                }
            }
        }
    }
}

fn programs(tree: TaskTree) -> BTreeSet<String> {
    tree.task.steps.iter().flat_map(Step::commands).filter_map(|words| words.into_iter().next()).collect()
}

impl Executor for Cluster {
    fn capacity(&self, options: &Options) -> usize {
        IN_FLIGHT.max(options.concurrency)
    }

    fn place(&self, run: &Run, tree: TaskTree, cause: &dyn Fn() -> Cause) -> Placement {
        if let Some(reason) = Self::objection(run, tree) {
            return Placement::Here(Some(reason.into()));
        }
        if tree.record().last.is_some() && tree.record().milliseconds < OVERHEAD_MILLISECONDS {
            self.ledger.lock().short += 1;
            return Placement::Here(None);
        }
        if let Some(here) = self.is_gone.get().map(|()| Placement::Here(None)).or_else(|| self.hold_back(run, tree)) {
            return here;
        }
        // Python starts while the files are sent.
        let ray = self.ray.get_or_init(|| Ray::connect(&self.address).map_err(|cause| self.abort(run, cause)).ok());
        let Some(ray) = ray else { return Placement::Abandoned };
        let placement = match self.order(run, tree) {
            Ok(order) => self.follow(run, tree, ray, &order, &cause()),
            Err(reason) => Placement::Here(Some(reason)),
        };
        if matches!(&placement, Placement::Here(Some(reason)) if reason.contains(worker::INCOMPLETE)) {
            // The remote has lost a file, so the next run asks it about each.
            run.worktree.checkout.save_note(&self.remote.location, &LastSent(Blob::of(b""))).or_log("save a note");
        }
        placement
    }

    fn judged(&self, tree: TaskTree, verdict: Result<(), Rejection>) {
        match verdict {
            Ok(()) => self.ledger.lock().accepted += 1,
            Err(rejection) => self.ledger.lock().reject(rejection, programs(tree)),
        }
    }

    fn summary(&self) -> Option<String> {
        self.ledger.lock().summary()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_note_of_the_last_tree_opens() {
        let note = LastSent::decode(&std::fs::read("../tests/released/records/last-sent").unwrap()).unwrap();
        assert_eq!(note.0, Blob::of(b"tree"));
    }
}
