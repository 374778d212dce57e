//! The life of a persistent task: it starts, gets ready, and may be restarted.

use std::{
    collections::BTreeSet,
    path::PathBuf,
    sync::{Arc, atomic::Ordering::SeqCst},
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use foldhash::HashMap;
use rage_cache::{Digest, Stat};
use rage_engine::outputs::TaskTree;
use rage_model::{OrLog, Refusal};
use rage_sandbox_user::{Moment, Reads, Recorder};

use crate::{
    Outcome, Phase, Run, TaskReport,
    process::{self, Ending},
    ready::{Readiness, Verdict},
    transcript::Transcript,
};

const TICK: Duration = Duration::from_millis(100);
/// How long a server that does not listen must have been idle to count as ready: for other servers, and for any task.
const IDLE: [Duration; 2] = [Duration::from_millis(700), Duration::from_secs(5)];

/// Runs a persistent task until it is over for good.
pub fn serve(run: &Run, tree: TaskTree, reason: &'static str) -> TaskReport {
    let (console, task) = (run.control.consoles.of(&tree.task.id), tree.task);
    loop {
        console.take_restart();
        console.enter(Phase::Starting);
        run.reporter.started(task, None);
        let began = Instant::now();
        let mut transcript = Transcript::default();
        let (ending, mut sources) = run_once(run, tree, &mut transcript);
        if console.take_restart() && !run.control.is_winding_down(&task.id) {
            continue;
        }
        let report = ending.report(|| Outcome::NotCached(Refusal::Disabled(reason)));
        let report = TaskReport { log: transcript.store(run, tree, &[]), ..report };
        console.enter(Phase::Ended { succeeded: report.outcome.is_success() });
        // One that has ended by itself can be restarted from a view, or by a change to what it read.
        let has_view = run.control.consoles.has_view.load(SeqCst);
        let is_watched = sources.is_some() || (has_view && run.restarts_servers);
        let lingers = || {
            !run.control.is_winding_down(&task.id)
                && (is_watched || (has_view && run.control.consoles.is_anything_running()))
        };
        if !lingers() {
            return report;
        }
        run.reporter.finished(task, &TaskReport { took: began.elapsed(), ..report.clone() });
        while !console.take_restart() && !sources.as_mut().is_some_and(|sources| sources.have_changed(run)) {
            if !lingers() {
                return report;
            }
            std::thread::sleep(TICK);
        }
    }
}

fn run_once(run: &Run, tree: TaskTree, transcript: &mut Transcript) -> (Ending, Option<Sources>) {
    let is_traced =
        run.restarts_servers && tree.task.settings.interruptible == Some(true) && !tree.task.is_interactive();
    let start = Moment::after_earlier_writes();
    let tracer = is_traced.then(|| run.tracer().ok().flatten()).flatten();
    let mut session = tracer.map(|tracer| tracer.session(Recorder::new(start, Arc::default())));
    let mut sources =
        session.as_ref().map(|session| Sources { reads: session.reads(), start, known: HashMap::default() });
    start.settle();
    let (heard, output) = crossbeam_channel::unbounded();
    let (ending, is_late) = std::thread::scope(|scope| {
        let monitor = scope.spawn(|| monitor(run, tree, &output, sources.as_mut()));
        let mut listener = move |stream, bytes: &[u8]| {
            transcript.write(stream, bytes);
            heard.send(anstream::adapter::strip_bytes(bytes).into_vec()).or_log("pass on a server's output")
        };
        let ending = process::execute(run, tree, session.as_mut(), process::Provisions::default(), &mut listener);
        drop(listener);
        (ending, monitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    });
    if let Some((session, sources)) = session.as_mut().zip(sources.as_mut()) {
        session.catch_up();
        sources.take_new(run);
    }
    tree.files.forget_all();
    tree.files.forget_installed();
    (if is_late { Ending::Failed(1) } else { ending }, sources)
}

/// Looks after a server until its output ends. True if it was stopped for not getting ready.
fn monitor(run: &Run, tree: TaskTree, output: &Receiver<Vec<u8>>, mut sources: Option<&mut Sources>) -> bool {
    let (task, control) = (tree.task, run.control);
    let console = control.consoles.of(&task.id);
    let mut readiness = Readiness::new(task).ok();
    let is_awaited = run.awaited.contains(&task.id);
    let (mut ports, mut is_late) = (BTreeSet::new(), false);
    for tick in 0u64.. {
        let next = Instant::now() + TICK;
        loop {
            match output.recv_deadline(next) {
                Ok(text) => readiness.iter_mut().for_each(|readiness| readiness.hear(&text)),
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return is_late,
            }
        }
        if tick % 3 == 0 && sources.as_mut().is_some_and(|sources| sources.have_changed(run)) {
            control.restart(&task.id);
        }
        let Some(family) =
            control.family(&task.id).filter(|_| readiness.is_some() || (ports.is_empty() && tick % 10 == 0))
        else {
            continue;
        };
        if ports.is_empty() {
            ports = family.ports();
            (!ports.is_empty()).then(|| run.reporter.listening(task, &ports));
        }
        let Some(check) = &mut readiness else { continue };
        match check.check(&family, !ports.is_empty(), IDLE[usize::from(is_awaited)]) {
            Verdict::NotYet => continue,
            Verdict::Late(lack) if check.is_explicit() => {
                run.reporter.warning(&format!("{} {lack}", task.label));
                is_late = true;
                control.stop(&task.id);
            }
            Verdict::Late(lack) if is_awaited => {
                run.reporter.note(&format!("{} {lack}, so rage goes on; set `ready` for it", task.label));
                console.enter(Phase::Ready);
            }
            Verdict::Ready | Verdict::Late(_) => console.enter(Phase::Ready),
        }
        readiness = None;
    }
    is_late
}

/// The workspace's files that a server has read.
struct Sources {
    reads: Reads,
    start: Moment,
    /// Each as it was last seen, with the hash of what the server read. That is not known if it has changed since.
    known: HashMap<PathBuf, (Stat, Option<Digest>)>,
}

impl Sources {
    fn take_new(&mut self, run: &Run) {
        let Run { worktree, .. } = run;
        let is_source = |file: &PathBuf| {
            file.starts_with(&worktree.workspace.root)
                && !worktree.locations.is_cache(&worktree.files.roots.portable(file.as_os_str().as_encoded_bytes()))
        };
        let files: foldhash::HashSet<PathBuf> = self.reads.files().into_iter().filter(is_source).collect();
        // A file that it has gone on to write is its own.
        self.known.retain(|file, _| files.contains(file));
        for file in files {
            self.known.entry(file).or_insert_with_key(|file| {
                let (content, stat) = (hash(file), Stat::of(file));
                (stat, content.filter(|_| !self.start.precedes(stat.ctime)))
            });
        }
    }

    /// Not while other tasks are under way, which may be about to write more of them.
    fn have_changed(&mut self, run: &Run) -> bool {
        self.take_new(run);
        run.control.consoles.busy.load(SeqCst) == 0
            && self.known.iter_mut().any(|(file, (stat, content))| {
                content.is_none() || (std::mem::replace(stat, Stat::of(file)) != *stat && hash(file) != *content)
            })
    }
}

fn hash(file: &std::path::Path) -> Option<Digest> {
    std::fs::read(file).ok().map(|bytes| Digest::of(&bytes))
}
