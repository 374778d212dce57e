//! Puts a question to a program, as a cached task whose output is the answer.
//!
//! The answer is then given again without the program for as long as all that the program read stays the same.

use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;
use parking_lot::Mutex;
use rage_cache::Stream;
use rage_graph::{Graph, Stdin, Step, Task};
use rage_model::cancel;
use rage_system::signals::Signal;
use rage_workspace::{TaskConfig, Workspace};

use crate::{Control, Error, Options, Outcome, Reporter, Run, Session, schedule};

/// How soon a question notices that its time is up, or that rage is to end.
const TICK: Duration = Duration::from_millis(50);

/// A shell command that runs at the root.
pub struct Question<'a> {
    /// What the task is called.
    pub label: &'a str,
    pub command: String,
    pub settings: TaskConfig,
    /// The command is killed after this long.
    pub timeout: Duration,
    /// Each stream is cut off after this many bytes.
    pub size_limit: usize,
    /// Run the command even if the cache has its answer.
    pub force: bool,
}

/// What came of a question.
pub struct Reply {
    pub outcome: Outcome,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

struct Capture {
    streams: Mutex<[Vec<u8>; 2]>,
    limit: usize,
}

impl Reporter for Capture {
    fn output(&self, _: &Task, stream: Stream, bytes: &[u8]) {
        let text = &mut self.streams.lock()[usize::from(stream == Stream::Stderr)];
        text.extend(bytes.iter().take(self.limit - text.len()));
    }
}

impl Question<'_> {
    /// `read` gets the reply, and the run whose only task gave it.
    pub fn put<T>(
        &self,
        workspace: &Workspace,
        options: &Options,
        read: impl FnOnce(Reply, &Run) -> T,
    ) -> Result<T, Error> {
        let step = Step::Script { event: self.label.into(), text: self.command.clone() };
        let task = Task::alone(self.label, Default::default(), 0, step, self.settings.clone(), Stdin::Empty);
        let graph = Graph { tasks: vec![task], ..Graph::default() };
        let capture = Capture { streams: Mutex::default(), limit: self.size_limit };
        let control = Control::default();
        let options = Options { force: self.force, non_strict: false, remote: None, ..options.clone() };
        let mut run = Run::new(workspace, &graph, &options, &[], &capture, &control)?;
        // The question may be put for a task that holds its part of the machine, and the time limit runs already.
        run.gate.terms.folder = None;
        std::thread::scope(|scope| {
            let (_running, ended) = crossbeam_channel::bounded::<()>(0);
            let (control, timeout, began) = (&control, self.timeout, Instant::now());
            scope.spawn(move || {
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    if began.elapsed() > timeout || cancel::is_interrupted() {
                        return control.interrupt(Signal::SIGKILL as i32);
                    }
                }
            });
            schedule(&graph, 1, &Session::local(&run));
        });
        let outcome = Session::local(&run).finish()?.remove(0).outcome;
        let [stdout, stderr] = std::mem::take(&mut *capture.streams.lock());
        Ok(read(Reply { outcome, stdout, stderr }, &run))
    }
}
