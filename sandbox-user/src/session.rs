//! Running one task's commands under a tracer.

use std::{
    io,
    process::Command,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use crate::{
    Process, Recorder, Trace,
    backend::{Backend, SharedRecorder, Watch},
};

/// How long a task's other processes get to end after its command has. Helpers such as esbuild's take a moment.
const GRACE: Duration = Duration::from_millis(500);

/// The commands of one task, and everything that they start.
pub struct Session {
    recorder: SharedRecorder,
    watch: Box<dyn Watch>,
}

/// Tells what a task has read so far, while it runs.
pub struct Reads(SharedRecorder);

impl Reads {
    /// The absolute paths of the files that it has read and not changed.
    pub fn files(&self) -> Vec<std::path::PathBuf> {
        self.0.lock().files_read()
    }
}

impl Session {
    /// A handle for another thread.
    pub fn reads(&self) -> Reads {
        Reads(self.recorder.clone())
    }

    pub(crate) fn new(backend: &dyn Backend, recorder: Recorder) -> Self {
        let recorder = Arc::new(Mutex::new(recorder));
        Self { watch: backend.watch(recorder.clone()), recorder }
    }

    /// Starts one of the task's commands. What only `narrow` commands use is not marked [`crate::Uses::WIDE`].
    ///
    /// The command may be given pipes, but must not ask for new ones with `Stdio::piped`.
    pub fn spawn(&mut self, command: Command, narrow: bool) -> io::Result<Process> {
        // An earlier command's processes may still be at work.
        let narrow = self.watch.has_ended() && narrow;
        self.recorder.lock().set_narrow(narrow);
        self.watch.spawn(command)
    }

    /// Has the trace say of each path whether the commands from here on used it. `position` is below 32.
    pub fn begin_step(&mut self, position: usize) {
        let is_alone = self.await_end(GRACE / 5);
        self.recorder.lock().begin_step(position, is_alone);
    }

    /// Whether all the processes so far have ended within this time.
    fn await_end(&mut self, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        let mut pause = Duration::from_micros(50);
        while !self.watch.has_ended() {
            if Instant::now() > deadline {
                return false;
            }
            std::thread::sleep(pause);
            pause = (pause * 2).min(Duration::from_millis(10));
        }
        true
    }

    /// Has the task wait, where the tracer can, at a call that would not work as it does untraced. The caller must
    /// then look out for a [`Self::clash`], and end the command.
    pub fn halt_on_clash(&mut self) {
        self.recorder.lock().halts_on_clash = true;
    }

    /// Why the task cannot work under this tracer as it does without, if that has come to light.
    pub fn clash(&self) -> Option<String> {
        self.recorder.lock().clash.clone()
    }

    /// Takes in all that has happened so far. Call it between commands.
    pub fn catch_up(&mut self) {
        self.watch.has_ended();
    }

    /// Ends the recording. Call it once the commands have been waited for.
    pub fn finish(mut self) -> Trace {
        if !self.await_end(GRACE) {
            self.recorder.lock().note_gap("it left a process running");
        }
        drop(self.watch);
        self.recorder.lock().take_trace()
    }
}
