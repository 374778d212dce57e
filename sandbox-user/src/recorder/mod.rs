//! Turns events into accesses, for every tracer.
//!
//! The recorder keeps a model of each path that the task has touched, because events may arrive after the task has
//! changed the file system again. `tree` holds the model, `walk` resolves names in it, and `effects` applies calls.

#[cfg(unix)]
mod effects;
mod processes;
mod script;
mod test_parts;
mod tree;
mod walk;

use std::sync::Arc;

use crate::{Moment, ProcessId, Snapshot, Trace, TracedParts, network::Network, signals::Signals};
pub(crate) use script::Image;
use test_parts::TestParts;
use tree::Tree;
use walk::{Walker, without_trailing_slashes};

type ChangeHook = Box<dyn FnMut(&[u8]) + Send>;

/// Collects what one task does.
pub struct Recorder {
    /// The paths that it has touched.
    walker: Walker,
    /// The servers that it has run and reached.
    network: Network,
    /// Its processes, and where they have sent signals.
    pub(crate) signals: Signals,
    /// How many `#!` lines are being followed.
    interpreters: u8,
    /// What pending calls would have made, had the folder been there.
    blocked: Vec<(ProcessId, crate::event::Name)>,
    on_change: Option<ChangeHook>,
    /// Why the task cannot work under this tracer as it does without.
    pub(crate) clash: Option<String>,
    /// Somebody will end the task once there is a clash.
    pub(crate) halts_on_clash: bool,
}

impl Recorder {
    /// For a task that starts after `start` has settled, in a tree that looks like `snapshot`.
    pub fn new(start: Moment, snapshot: Arc<Snapshot>) -> Self {
        Self {
            walker: Walker::new(start, snapshot),
            network: Network::new(),
            signals: Signals::default(),
            interpreters: 0,
            blocked: Vec::new(),
            on_change: None,
            clash: None,
            halts_on_clash: false,
        }
    }

    /// Names that the task looks for directly in these folders become [`Trace::programs`].
    pub fn with_search_path<'a>(mut self, folders: impl IntoIterator<Item = &'a [u8]>) -> Self {
        self.walker.search_path = folders.into_iter().map(|folder| without_trailing_slashes(folder).into()).collect();
        self
    }

    /// Has the trace say which test file used each path. `folder` is the adapters', and has no link in its path.
    /// `test_steps` are the steps that start a test runner, as bits.
    pub fn with_test_parts(mut self, folder: &[u8], test_steps: u32) -> Self {
        self.walker.test_parts = Some(TestParts::new(folder, test_steps));
        self
    }

    /// Calls `hook` with each path as the task changes it.
    pub fn on_change(mut self, hook: impl FnMut(&[u8]) + Send + 'static) -> Self {
        self.on_change = Some(Box::new(hook));
        self
    }

    /// Hands over what was recorded, and starts afresh.
    pub(crate) fn take_trace(&mut self) -> Trace {
        #[cfg(unix)]
        self.settle_blocked();
        self.on_change = None;
        let (processes, user_lists) = std::mem::take(&mut self.walker.processes).finish();
        let test_parts = self.walker.test_parts.take().map(|parts| TracedParts {
            uses: self.walker.tree.take_part_uses(),
            has_mixed_steps: parts.has_mixed_steps,
            names: parts.into_names(),
        });
        let (peers, peer_callers) = self.network.outside_peers();
        Trace {
            test_parts: test_parts.unwrap_or_default(),
            processes,
            user_lists,
            steps: self.walker.tree.step_uses(),
            accesses: std::mem::replace(&mut self.walker.tree, Tree::new()).into_accesses(),
            programs: std::mem::take(&mut self.walker.programs).into_iter().collect(),
            peers,
            peer_callers,
            signals: std::mem::take(&mut self.signals).to_outsiders(),
            gap: self.clash.take().or(self.walker.gap.take()),
        }
    }

    pub(crate) fn start(&self) -> Moment {
        self.walker.start
    }

    pub(crate) fn files_read(&self) -> Vec<std::path::PathBuf> {
        self.walker.tree.files_read()
    }

    /// Whether it is known which program a process runs.
    pub(crate) fn knows(&self, process: u32) -> bool {
        self.walker.processes.of(process) != ProcessId::UNKNOWN
    }

    pub(crate) fn note_fork(&mut self, parent: u32, child: u32) {
        self.walker.processes.note_fork(parent, child);
        if let Some(parts) = &mut self.walker.test_parts {
            parts.note_fork(parent, child);
        }
    }

    /// Notes that a process now runs another program.
    pub(crate) fn note_exec(&mut self, process: u32, image: &Image) {
        let parent = self.walker.processes.of(process);
        self.walker.processes.note_image(process, parent, image);
    }

    pub(crate) fn set_narrow(&mut self, narrow: bool) {
        self.walker.narrow = narrow;
    }

    /// If the step before is not over, what follows may be the work of either.
    pub(crate) fn begin_step(&mut self, position: usize, is_alone: bool) {
        self.walker.steps = 1 << position | if is_alone { 0 } else { self.walker.steps };
        if let Some(parts) = &mut self.walker.test_parts {
            parts.has_mixed_steps |= !is_alone;
        }
    }

    /// Notes that the trace misses something. Of several reasons, the first is reported.
    pub(crate) fn note_gap(&mut self, reason: impl Into<String>) {
        self.walker.note_gap(reason);
    }

    /// The same, for a reason that explains any before it.
    pub(crate) fn replace_gap(&mut self, reason: String) {
        self.walker.gap = Some(reason);
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn note_clash(&mut self, reason: String) {
        self.clash.get_or_insert(reason);
    }

    /// Whether the task should be kept from doing more.
    #[cfg(target_os = "linux")]
    pub(crate) fn is_halted(&self) -> bool {
        self.halts_on_clash && self.clash.is_some()
    }
}

#[cfg(test)]
mod tests {

    use rage_sandbox_event::Call;

    use super::*;
    use crate::{
        Change,
        event::{Event, Outcome},
    };

    #[test]
    fn a_cloned_folder_is_a_gap() {
        let scratch = tempfile::tempdir().unwrap();
        let mut recorder = Recorder::new(Moment::now(), Arc::default());
        let mut event = Event::bare(Call::Link, Outcome::Done);
        event.names[0].text = scratch.path().as_os_str().as_encoded_bytes().into();
        event.names[1].text = scratch.path().with_extension("clone").as_os_str().as_encoded_bytes().into();
        recorder.apply(&event);
        assert!(recorder.take_trace().gap.unwrap().starts_with("it cloned the folder"));
    }

    #[test]
    fn a_call_that_is_overtaken_by_the_making_of_its_folder_is_still_a_write() {
        let scratch = tempfile::tempdir().unwrap();
        let inner = scratch.path().canonicalize().unwrap().join("dist/assets");
        let mut recorder = Recorder::new(Moment::now(), Arc::default());
        for path in inner.ancestors().take(2) {
            let mut event = Event::bare(Call::Mkdir, Outcome::Pending);
            event.names[0].text = path.as_os_str().as_encoded_bytes().into();
            recorder.apply(&event);
        }
        std::fs::create_dir_all(&inner).unwrap();
        let made = recorder.take_trace().accesses.pop().unwrap();
        assert_eq!((made.path.as_bytes(), made.change), (inner.as_os_str().as_encoded_bytes(), Change::Replaced));
    }
}
