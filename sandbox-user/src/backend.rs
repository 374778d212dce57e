//! What each kind of tracer implements.

use std::{io, process::Command, sync::Arc, time::Duration};

use parking_lot::Mutex;

use crate::{Process, Recorder};

pub(crate) type SharedRecorder = Arc<Mutex<Recorder>>;

/// Empties a buffer of events every so often, on a thread that ends when nobody else holds the buffer.
pub(crate) fn drain_periodically<T: Send + 'static>(buffer: &Arc<Mutex<T>>, interval: Duration, drain: fn(&mut T)) {
    let buffer = Arc::downgrade(buffer);
    std::thread::spawn(move || {
        while buffer.upgrade().map(|buffer| drain(&mut buffer.lock())).is_some() {
            std::thread::sleep(interval);
        }
    });
}

/// A tracer that has been started.
pub(crate) trait Backend: Send + Sync {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch>;
}

/// A back end's hold on one task. Dropping it ends the recording.
pub(crate) trait Watch: Send {
    fn spawn(&mut self, command: Command) -> io::Result<Process>;
    /// Delivers every event so far, and says whether all of the task's processes have ended.
    fn has_ended(&mut self) -> bool;
}
